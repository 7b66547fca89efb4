"""The look of the reports and the manual."""

STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1d232a; max-width: 960px; margin: 2em auto; padding: 0 1em }
h1 { font-size: 1.6em } h2 { font-size: 1.2em; margin-top: 1.8em; border-bottom: 1px solid #d5dae0 }
table { border-collapse: collapse; margin: 1em 0 }
th, td { padding: .25em .8em; border-bottom: 1px solid #e6e9ed; text-align: left; vertical-align: top }
.number { text-align: right; font-variant-numeric: tabular-nums }
.lead, .warning { padding: .6em 1em; border-left: 4px solid #356bab; background: #eef3f9 }
.warning { border-color: #d08a1e; background: #fdf4e3 }
figure { margin: 1em 0 } img { max-width: 100% } figcaption { color: #56606b; font-size: .9em }
pre { padding: .6em 1em; background: #f3f5f7; overflow-x: auto }
"""
