"""The two methods, and the loop that joins the parts. Nothing here can see a plant."""
