// A sortable table that shows one page of its rows at a time.

class PagedTable {
  // A column has a label, a sort key, a way to show a row, and perhaps a class and a first direction.
  constructor(host, pageSize, open, { isCounted = false } = {}) {
    Object.assign(this, { host, pageSize, open, isCounted, rows: [] });
  }

  show(rows, columns = this.columns) {
    this.columns = columns;
    const usual = columns.find((column) => column.isDefault);
    if (!columns.includes(this.sorted)) Object.assign(this, { sorted: usual, direction: usual.direction });
    const key = this.sorted.key;
    // A row that lacks the value goes last, either way.
    const compare = (a, b) => Number.isNaN(a) - Number.isNaN(b) || this.direction * (a < b ? -1 : a > b ? 1 : 0);
    this.rows = rows.slice().sort((a, b) => compare(key(a), key(b)) || a.rank - b.rank);
    this.turnTo(0);
  }

  sortBy(column) {
    this.direction = column === this.sorted ? -this.direction : column.direction || 1;
    this.sorted = column;
    this.show(this.rows);
    this.host.querySelector("th[aria-sort] button").focus();
  }

  turnTo(page) {
    const start = page * this.pageSize, shown = this.rows.slice(start, start + this.pageSize);
    const pager = (label, target, isPossible) =>
      html("button", { disabled: !isPossible && "", onclick: () => this.turnTo(target) }, label);
    const place = shown.length ? `${formatCount(start + 1)} to ${formatCount(start + shown.length)} of ${formatCount(this.rows.length)}` : "Nothing matches.";
    const turning = this.rows.length > this.pageSize
      ? [pager("Previous", page - 1, page > 0), pager("Next", page + 1, start + shown.length < this.rows.length)]
      : [];
    const head = html("thead", {}, html("tr", {}, this.columns.map((column) => this.header(column))));
    this.host.replaceChildren(
      html("div", { class: "scroll" }, html("table", {}, head, html("tbody", {}, shown.map((row) => this.line(row))))),
      html("p", { class: "pager", hidden: !this.isCounted && !turning.length && "" }, turning, html("span", { role: "status" }, place)),
    );
  }

  header(column) {
    const order = column === this.sorted && (this.direction > 0 ? "ascending" : "descending");
    const label = column.key ? html("button", { onclick: () => this.sortBy(column) }, column.label) : column.heading?.() ?? column.label;
    return html("th", { class: column.class || false, "aria-sort": order }, label);
  }

  line(row) {
    const cells = this.columns.map((column) => html("td", { class: column.class || false }, column.show(row)));
    return html("tr", { class: row.significant || row.way ? "set" : "set dull", onclick: () => this.open(row) }, cells);
  }
}
