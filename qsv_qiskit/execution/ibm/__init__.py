"""All that is IBM's: its client, its rules, plans and tickets."""
