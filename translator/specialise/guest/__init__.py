"""The guest's code as templates, which every tier is made from."""
