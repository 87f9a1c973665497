"""What a model imports: agents, models, layers, queries and declarations. Also reads and checks a model's classes."""
