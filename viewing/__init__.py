"""Pictures of plans: a page, a sheet of stills, or an animation."""
