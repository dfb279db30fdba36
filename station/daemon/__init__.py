"""The daemon: it joins the stages and keeps each of them going."""
