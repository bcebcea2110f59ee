"""The maps: where things are drawn, what is drawn, and the still figure that the page brings to life."""
