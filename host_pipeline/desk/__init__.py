"""The coordinator's page. Start at app.py, which has the routes, and replanning.py, which previews and issues."""
