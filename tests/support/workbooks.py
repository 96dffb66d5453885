"""Writing the same rows in each format. A Percent is a cell that holds 0.95 and shows 95 %."""

import io
from datetime import date


class Percent(float):
    pass


def xlsx(sheets, merge=None):
    from openpyxl import Workbook

    book = Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for r, row in enumerate(rows, 1):
            for c, value in enumerate(row, 1):
                cell = sheet.cell(r, c, value)
                if isinstance(value, Percent):
                    cell.number_format = "0.0%"
        if merge:
            sheet.merge_cells(merge)
    return _saved(book.save)


def xls(sheets):
    import xlwt

    book = xlwt.Workbook()
    styles = {"percent": xlwt.easyxf(num_format_str="0%"), "date": xlwt.easyxf(num_format_str="DD/MM/YYYY")}
    for name, rows in sheets.items():
        sheet = book.add_sheet(name)
        for r, row in enumerate(rows):
            for c, value in enumerate(row):
                style = "percent" if isinstance(value, Percent) else "date" if isinstance(value, date) else None
                if value == "#DIV/0!":
                    sheet.row(r).set_cell_error(c, value)
                else:
                    sheet.write(r, c, value, *([styles[style]] if style else []))
    return _saved(book.save)


def ods(sheets):
    from odf.opendocument import OpenDocumentSpreadsheet
    from odf.table import Table, TableCell, TableRow
    from odf.text import P

    def cell(value):
        if isinstance(value, date):
            return TableCell(valuetype="date", datevalue=value.isoformat())
        if isinstance(value, int | float):
            return TableCell(valuetype="percentage" if isinstance(value, Percent) else "float", value=repr(value))
        made = TableCell(valuetype="string")
        made.addElement(P(text=value or ""))
        return made

    book = OpenDocumentSpreadsheet()
    for name, rows in sheets.items():
        table = Table(name=name)
        for values in rows:
            row = TableRow()
            for made in (*map(cell, values), TableCell(numbercolumnsrepeated=16000)):
                row.addElement(made)
            table.addElement(row)
        table.addElement(TableRow(numberrowsrepeated=1_000_000))
        book.spreadsheet.addElement(table)
    return _saved(book.write)


def _saved(save):
    file = io.BytesIO()
    save(file)
    return file.getvalue()
