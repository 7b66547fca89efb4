"""Colour ramps shared by map styles and reports. Their steady change in lightness suits colour-blind readers."""

VALUES = ("#fbf7c6", "#c4e39c", "#72c5a0", "#3a9cb0", "#356bab", "#3b3a84")
ERRORS = ("#fdf4ea", "#f8c891", "#e98a55", "#bf4a45", "#6f1f45")
DIVERGING = ("#2a5ea8", "#8dbbdc", "#f5f3ee", "#f0a17c", "#b02a30")
INK = "#27496d"
ACCENT = "#c8442f"
