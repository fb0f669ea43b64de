"""What the farm really went through, from its export and its log. Statements and the contract year use it."""
