"""Budgets and statements, each as a page, as a workbook and for the terminal. Start at budget_page.py."""
