"""The letterhead and type that bills and letters share."""

from collections.abc import Sequence

from django.conf import settings
from font_roboto import font_files
from fpdf import FPDF

INK, MUTED, ACCENT, RULE, TINT = (27, 38, 44), (84, 98, 106), (11, 102, 105), (211, 218, 222), (234, 244, 244)
MARGIN = 54
# Where a number 10 envelope has its window, in points from the top.
WINDOW_TOP = 144


class Paper(FPDF):
    def __init__(self, title: str) -> None:
        super().__init__(unit="pt", format="letter")
        # The built-in fonts stop at Latin-1, which would misspell many customers' names.
        self.add_font("body", "", font_files["Roboto"])
        self.add_font("body", "B", font_files["RobotoBold"])
        self.set_margins(MARGIN, MARGIN)
        self.set_auto_page_break(True, MARGIN)
        self.c_margin = 0
        # Otherwise "{nb}" in a name would turn into a page count.
        self.alias_nb_pages("")
        self.set_title(title)
        self.set_lang("en-US")
        self.set_draw_color(*RULE)

    def footer(self) -> None:
        self.set_y(-40)
        self.pen(8, color=MUTED)
        self.cell(text="Prices follow the filed tariff of Public Service Company of Oklahoma. This is not from PSO.")

    def pen(self, size: float, *, bold: bool = False, color: tuple[int, int, int] = INK) -> None:
        self.set_font("body", "B" if bold else "", size)
        self.set_text_color(*color)

    def normalize_text(self, text: str) -> str:
        # A letter that the font lacks would otherwise vanish without a trace.
        known = self.current_font.cmap  # type: ignore[union-attr]
        return "".join(char if char == "\n" or ord(char) in known else "?" for char in text)

    def start_letter(self, recipient: str, address: str, references: Sequence[str]) -> None:
        utility = settings.UTILITY
        self.add_page()
        self.pen(18, bold=True, color=ACCENT)
        self.cell(text=utility["name"], h=24, new_x="LMARGIN", new_y="NEXT")
        self.pen(9, color=MUTED)
        self.multi_cell(260, 13, f"{utility['address']}\n{utility['phone']}", align="L")
        self.set_xy(self.w / 2, MARGIN + 6)
        self.multi_cell(self.epw / 2, 13, "\n".join(references), align="R")
        self.set_xy(MARGIN, WINDOW_TOP)
        self.pen(10.5)
        lines = "\n".join([recipient, *address.split(", ", 1)])
        self.multi_cell(270, 14, lines, align="L", new_x="LMARGIN", new_y="NEXT")
        self.set_y(max(self.y + 12, WINDOW_TOP + 84))

    def heading(self, text: str) -> None:
        self.pen(12.5, bold=True)
        self.multi_cell(0, 18, text, align="L", new_x="LMARGIN", new_y="NEXT")
        self.ln(4)

    def paragraph(self, text: str, size: float = 10.5, color: tuple[int, int, int] = INK) -> None:
        self.pen(size, color=color)
        self.multi_cell(0, size * 1.4, text, align="L", new_x="LMARGIN", new_y="NEXT")
        self.ln(size * 0.7)

    def figures(self, rows: Sequence[Sequence[str]], widths: Sequence[float], *, bold: bool = False) -> None:
        """Ruled rows: the first cell of each is a label, and the rest are set to the right."""
        self.pen(9, bold=bold)
        aligns = ["LEFT"] + ["RIGHT"] * (len(widths) - 1)
        options = {"col_widths": widths, "text_align": aligns, "line_height": 11, "padding": (2.5, 0)}
        with self.table(rows, first_row_as_headings=False, borders_layout="HORIZONTAL_LINES", **options):
            pass
        self.line(MARGIN, self.y, self.w - MARGIN, self.y)

    def finish(self) -> bytes:
        return bytes(self.output())
