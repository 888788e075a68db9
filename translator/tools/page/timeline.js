const SVG = "http://www.w3.org/2000/svg";

function percent(part, whole, digits = 1) {
  return `${((100 * part) / (whole || 1)).toFixed(digits)}%`;
}

function duration(seconds) {
  return seconds >= 1 ? `${+seconds.toFixed(2)} s` : `${+(1000 * seconds).toFixed(1)} ms`;
}

/** `chooseUnit(compilation)` is called for one that is clicked or reached with the arrow keys. */
function drawTimeline({ timeline, tiers, seconds }, chooseUnit) {
  function addToLegend(kind, text) {
    const entry = document.getElementById("legend").appendChild(element("li", "", text));
    entry.dataset.kind = kind;
    return entry;
  }
  for (const [kind, spent] of Object.entries(tiers)) {
    if (spent >= 0.005 * seconds) addToLegend(kind, `${kind} ${percent(spent, seconds, 0)}`);
  }
  if (seconds < 0.9 * timeline.seconds) {
    addToLegend("waiting", "waiting").title = "The guest's thread was blocked, or had no processor";
  }
  drawTiers(timeline.columns);
  drawAxis(timeline.seconds);
  drawCompilations(timeline, chooseUnit);
}

/** The kinds are stacked. A column is short by as much as the guest's thread was not running. */
function drawTiers(columns) {
  const picture = document.getElementById("tiers");
  const filled = [];
  for (const [kind, shares] of Object.entries(columns)) {
    const path = document.createElementNS(SVG, "path");
    const boxes = shares.map((share, column) => {
      const below = filled[column] ?? 0;
      filled[column] = below + share;
      return share ? `M${column} ${1 - below}h1v${-share}h-1z` : "";
    });
    path.setAttribute("d", boxes.join(""));
    path.setAttribute("shape-rendering", "crispEdges");
    path.dataset.kind = kind;
    picture.append(path);
  }
  picture.setAttribute("viewBox", `0 0 ${filled.length} 1`);
}

function drawAxis(seconds) {
  const power = 10 ** Math.floor(Math.log10(seconds / 8));
  const step = [1, 2, 5, 10].map((each) => each * power).find((each) => seconds / each <= 8);
  for (let tick = 0; tick * step < 0.94 * seconds; tick++) {
    const label = element("span", "", duration(tick * step));
    label.style.left = percent(tick * step, seconds, 2);
    document.getElementById("axis").append(label);
  }
}

/** There may be hundreds, so they share one stop for the Tab key. */
function drawCompilations({ units, seconds }, chooseUnit) {
  const lane = document.getElementById("compilations");
  units.forEach((compilation, index) => {
    const button = lane.appendChild(element("button", "", compilation.title));
    button.title = compilation.title;
    button.tabIndex = index ? -1 : 0;
    button.dataset.kind = compilation.backend;
    button.dataset.unit = compilation.unit;
    button.style.left = percent(compilation.start, seconds, 2);
    button.style.width = percent(compilation.end - compilation.start, seconds, 2);
    button.addEventListener("click", () => {
      for (const each of lane.children) each.tabIndex = each === button ? 0 : -1;
      chooseUnit(compilation);
    });
    button.addEventListener("keydown", ({ key }) => {
      const other = { ArrowLeft: lane.children[index - 1], ArrowRight: lane.children[index + 1] }[key];
      other?.focus();
      other?.click();
    });
  });
}
