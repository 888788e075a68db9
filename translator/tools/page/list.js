"use strict";

const ROW_HEIGHT = 18;
const SPARE_ROWS = 10;

/** A new element. Its text is only ever text. */
function element(tag, className = "", text = "") {
  const made = document.createElement(tag);
  made.className = className;
  made.textContent = text;
  return made;
}

/** A list that makes elements only for the rows in view, since a unit may have 100,000 lines. */
class List {
  /**
   * `draw(row, index)` fills a row's element, `choose(index)` is told where the cursor has gone,
   * and `isLit(index)` says whether a row is among those that were chosen.
   */
  constructor(section, { draw, choose, isLit }) {
    Object.assign(this, { draw, choose, isLit, length: 0, cursor: -1, name: section.id });
    this.note = section.querySelector(".note");
    this.box = section.appendChild(element("div", "list"));
    this.sheet = this.box.appendChild(element("div", "sheet"));
    this.box.tabIndex = 0;
    this.box.setAttribute("role", "listbox");
    this.box.setAttribute("aria-multiselectable", "true");
    this.box.setAttribute("aria-label", section.querySelector("h2").textContent);
    this.sheet.setAttribute("role", "presentation");
    this.box.addEventListener("scroll", () => this.render());
    this.box.addEventListener("keydown", (event) => this.press(event));
    this.box.addEventListener("click", (event) => {
      const row = event.target.closest(".row");
      // Choosing draws the rows again, which would lose text that is being selected to copy.
      if (row && getSelection().isCollapsed) this.moveTo(Number(row.dataset.index));
    });
    new ResizeObserver(() => this.render()).observe(this.box);
  }

  reset(length) {
    this.length = length;
    this.cursor = -1;
    this.sheet.style.height = `${length * ROW_HEIGHT}px`;
    this.box.scrollTo(0, 0);
    this.render();
  }

  get rowsInView() {
    return Math.max(Math.floor(this.box.clientHeight / ROW_HEIGHT), 1);
  }

  render() {
    const top = Math.floor(this.box.scrollTop / ROW_HEIGHT);
    const end = Math.min(top + this.rowsInView + SPARE_ROWS, this.length);
    const rows = [];
    this.box.removeAttribute("aria-activedescendant");
    for (let index = Math.max(top - SPARE_ROWS, 0); index < end; index++) {
      const row = element("div", "row");
      row.id = `${this.name}-${index}`;
      row.dataset.index = index;
      row.style.top = `${index * ROW_HEIGHT}px`;
      row.setAttribute("role", "option");
      row.setAttribute("aria-selected", this.isLit(index));
      row.setAttribute("aria-posinset", index + 1);
      row.setAttribute("aria-setsize", this.length);
      row.classList.toggle("lit", this.isLit(index));
      if (index === this.cursor) {
        row.classList.add("cursor");
        this.box.setAttribute("aria-activedescendant", row.id);
      }
      this.draw(row, index);
      rows.push(row);
    }
    this.sheet.replaceChildren(...rows);
  }

  /** Put the cursor on a row, and bring that into view with `margin` rows on each side. */
  reveal(index, margin = 0) {
    this.cursor = index;
    const top = this.box.scrollTop / ROW_HEIGHT;
    const isInView = index - margin >= top && index + margin + 1 <= top + this.rowsInView;
    if (!isInView) {
      const above = margin ? Math.floor(this.rowsInView / 3) : index < top ? 0 : this.rowsInView - 1;
      this.box.scrollTop = (index - above) * ROW_HEIGHT;
    }
    this.render();
  }

  moveTo(index, margin = 0) {
    if (!this.length) return;
    this.reveal(Math.min(Math.max(index, 0), this.length - 1), margin);
    this.choose(this.cursor);
  }

  /** The indices of the lit rows. */
  lit() {
    const found = [];
    for (let index = 0; index < this.length; index++) if (this.isLit(index)) found.push(index);
    return found;
  }

  /** Go round the runs of lit rows, forwards or backwards, without choosing anything else. */
  cycle(forwards) {
    const starts = this.lit().filter((index) => index === 0 || !this.isLit(index - 1));
    const next = forwards
      ? starts.find((index) => index > this.cursor) ?? starts[0]
      : starts.findLast((index) => index < this.cursor) ?? starts.at(-1);
    if (next !== undefined) this.reveal(next, 2);
  }

  press(event) {
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    const moves = {
      ArrowDown: 1,
      ArrowUp: -1,
      PageDown: this.rowsInView,
      PageUp: -this.rowsInView,
      End: this.length,
      Home: -this.length,
      Enter: 0,
    };
    if (Object.hasOwn(moves, event.key)) this.moveTo(this.cursor + moves[event.key]);
    else if (event.key === "n" || event.key === "p") this.cycle(event.key === "n");
    else return;
    event.preventDefault();
  }
}
