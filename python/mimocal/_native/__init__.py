"""The compiled core, and the model in the form that it takes."""
