"""The agents' side of scripts: their cues and actions, the code that is written for them, and the fields it uses."""
