"""How the page looks. The parts' colours stay apart in grey and for colour-blind readers."""

FUNDED, SHARED, LEFT_OUT = COLOURS = ("#1f6496", "#ee9b2c", "#c3cad2")
UNMET = "#fadfb8"
INK, MUTED, RULE = "#1b2530", "#56626f", "#e2e6ea"

CSS = f"""
* {{ box-sizing: border-box }}
body {{ margin: 0; background: #fff; color: {INK};
  font: 16px/1.55 system-ui, -apple-system, "Segoe UI", Roboto, Helvetica, Arial, sans-serif }}
main {{ max-width: 900px; margin: 0 auto; padding: 44px 24px }}
h1 {{ font-size: 30px; line-height: 1.2; margin: 4px 0 20px; letter-spacing: -.01em;
  text-wrap: balance }}
h2 {{ font-size: 20px; margin: 0 0 8px }}
p {{ margin: 0 0 12px }}
h1, p, dd, .tiles b {{ overflow-wrap: anywhere }}
section {{ margin-top: 32px; padding-top: 24px; border-top: 1px solid {RULE} }}
.kicker {{ margin: 0; color: {FUNDED}; font-size: 13px; font-weight: 600; letter-spacing: .08em;
  text-transform: uppercase }}
.tiles {{ display: grid; grid-template-columns: repeat(auto-fit, minmax(140px, 1fr)); gap: 12px;
  margin-bottom: 22px }}
.tiles div {{ padding: 12px 14px; border-radius: 8px; background: #f2f5f8 }}
.tiles b {{ display: block; font-size: 22px; line-height: 1.35 }}
.tiles span, figcaption, footer, .aside {{ color: {MUTED}; font-size: 14px }}
.warning {{ padding: 8px 14px; border-left: 4px solid {SHARED}; background: #fdf4e6 }}
figure {{ margin: 12px 0 }}
figcaption {{ margin-top: 6px }}
svg {{ display: block; width: 100%; height: auto }}
svg text {{ font-family: inherit !important }}
.narrow {{ display: none }}
.scroll {{ overflow-x: auto; margin: 12px 0;
  background: linear-gradient(to left, #fff 24px, #fff0) right / 40px 100% no-repeat local,
    linear-gradient(to left, #0003, #0000) right / 12px 100% no-repeat scroll }}
table {{ width: 100%; border-collapse: collapse; font-size: 14px;
  font-variant-numeric: tabular-nums }}
th, td {{ padding: 7px 9px; border-bottom: 1px solid {RULE}; text-align: right;
  white-space: nowrap }}
thead th {{ color: {MUTED}; font-weight: 600; white-space: normal }}
th:first-child {{ padding-left: 0; text-align: left }}
tbody th {{ font-weight: 500 }}
.worded th, .worded td {{ white-space: normal }}
.worded tbody th {{ overflow-wrap: anywhere; min-width: 7em }}
td.note {{ color: #a1381c; text-align: left; white-space: normal }}
i {{ display: inline-block; width: 11px; height: 11px; margin-right: 8px; border-radius: 2px;
  print-color-adjust: exact }}
dl {{ display: grid; grid-template-columns: 12em minmax(0, 1fr); gap: 8px 20px; margin: 12px 0 }}
dt {{ font-weight: 600 }}
dd {{ margin: 0 }}
footer {{ margin-top: 36px }}
@media screen and (max-width: 620px) {{
  main {{ padding: 24px 16px }}
  h1 {{ font-size: 23px }}
  .tiles {{ grid-template-columns: repeat(2, minmax(0, 1fr)); gap: 8px }}
  .tiles b {{ font-size: 19px }}
  th, td {{ padding: 7px 5px; font-size: 13px }}
  .wide {{ display: none }}
  .narrow {{ display: block; max-width: 440px }}
  dl {{ display: block }}
  dd {{ margin-bottom: 10px }}
}}
@media print {{
  body {{ font-size: 13px }}
  main {{ padding: 0 }}
  figure, tr {{ break-inside: avoid }}
  h2 {{ break-after: avoid }}
  .scroll {{ overflow: visible }}
  table {{ font-size: 11px }}
}}
"""
