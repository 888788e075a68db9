const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const { functions, instructions, handlers, units } = data;
const hasRun = "timeline" in data;
const STAGES = ["ir", "llvm", "asm", "cpython"];
const NO_PANE = { lines: [], origins: [] };

/** What is being looked at. Everything is an index into the data, or -1 for none. */
const view = { function: -1, unit: -1, chosen: new Set(), listing: null };

for (const [index, each] of functions.entries()) {
  each.instructions = each.rows.filter(Number.isInteger);
  each.hottest = each.instructions.toSorted((a, b) => instructions[b].seconds - instructions[a].seconds);
  for (const id of each.instructions) instructions[id].function = index;
}
for (const unit of units) unit.instructions = new Set(unit.instructions);

// The lists.

function shareOf(seconds, most) {
  const share = element("span", "share", seconds ? percent(seconds, data.seconds) : "");
  share.style.setProperty("--part", percent(seconds ?? 0, most));
  return share;
}

const functionList = new List(byId("functions"), {
  isLit: (index) => index === view.function,
  choose: (index) => chooseFunction(index),
  draw(row, index) {
    const { name, place, seconds, total, tiers = {} } = functions[index];
    row.title = place;
    if (hasRun) {
      const mix = element("span", "mix");
      for (const [kind, spent] of Object.entries(tiers)) {
        const part = mix.appendChild(element("span"));
        part.dataset.kind = kind;
        part.style.width = percent(spent, seconds);
        row.title += `\n${kind} ${duration(spent)}`;
      }
      row.title += `\nwith callees ${duration(total ?? 0)}`;
      row.append(shareOf(seconds, functions[0].seconds), mix);
    }
    row.append(name);
  },
});

const guestRows = () => functions[view.function].rows;

const guestList = new List(byId("guest"), {
  isLit: (index) => view.chosen.has(guestRows()[index]),
  choose(index) {
    const row = guestRows()[index];
    choose(row.of ?? [row], guestList);
  },
  draw(row, index) {
    const id = guestRows()[index];
    const { hottest, seconds } = functions[view.function];
    if (!Number.isInteger(id)) {
      row.classList.add(id.kind);
      row.append(hasRun ? shareOf(id.seconds, seconds) : "", id.text);
      return;
    }
    const instruction = instructions[id];
    row.dataset.band = id % 4;
    row.classList.toggle("declined", Boolean(handlers[instruction.handler].declined));
    if (hasRun) row.append(shareOf(instruction.seconds, instructions[hottest[0]].seconds));
    row.append(element("span", "address", `${instruction.address.padStart(7)}  `), instruction.text);
  },
});

const paneOf = (stage) => view.listing?.[stage] ?? NO_PANE;

const stageLists = STAGES.map((stage) => {
  const list = new List(byId(stage), {
    isLit: (index) => view.chosen.has(paneOf(stage).origins[index]),
    choose(index) {
      const id = paneOf(stage).origins[index];
      if (id >= 0) choose([id], list);
    },
    draw(row, index) {
      const id = paneOf(stage).origins[index];
      row.textContent = paneOf(stage).lines[index];
      if (id >= 0 && instructions[id].function === view.function) row.dataset.band = id % 4;
      else row.classList.add("elsewhere");
    },
  });
  return list;
});

// Choosing.

/** With no profile, the function opens at the first instruction that has any code. */
function chooseFunction(index) {
  const { hottest } = functions[index];
  showFunction(index);
  const inUnit = hottest.find((id) => units.some((unit) => unit.instructions.has(id)));
  choose(hottest.length ? [inUnit ?? hottest[0]] : []);
}

function showFunction(index) {
  if (index === view.function) return;
  view.function = index;
  functionList.reveal(index);
  guestList.reset(guestRows().length);
  guestList.note.textContent = `${functions[index].name} · ${functions[index].place}`;
}

/** Light some instructions everywhere. The list that they were chosen in stays where it is. */
async function choose(ids, source = null) {
  view.chosen = new Set(ids);
  if (ids.length) {
    showFunction(instructions[ids[0]].function);
    showHandler(instructions[ids[0]]);
  }
  const hasAny = (unit) => unit && ids.some((id) => unit.instructions.has(id));
  const unit = hasAny(units[view.unit]) ? view.unit : units.findIndex(hasAny);
  if (source !== guestList && ids.length) guestList.reveal(guestList.lit()[0], 2);
  guestList.render();
  await showUnit(unit >= 0 ? unit : unitOf(view.function));
  light(source);
}

function unitOf(index) {
  const hasAny = (unit) => unit && functions[index].instructions.some((id) => unit.instructions.has(id));
  return hasAny(units[view.unit]) ? view.unit : units.findIndex(hasAny);
}

function showHandler(instruction) {
  const handler = handlers[instruction.handler];
  byId("handler").querySelector(".note").textContent = handler.place;
  byId("handler-source").textContent = handler.source;
  byId("declined").textContent = handler.declined && `Not compiled. ${handler.declined}`;
  byId("stencil-text").textContent =
    data.stencils?.[instruction.stencil] ?? "The baseline made no copy\nof this instruction.";
}

async function unpack(text) {
  const bytes = Uint8Array.from(atob(text), (character) => character.charCodeAt(0));
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"))).json();
}

async function showUnit(index) {
  view.unit = byId("unit").selectedIndex = index;
  for (const button of byId("compilations").children) {
    button.setAttribute("aria-current", index >= 0 && Number(button.dataset.unit) === index);
  }
  const listing = index < 0 ? null : await (units[index].listing ??= unpack(data.listings[index]));
  if (view.unit !== index || view.listing === listing) return;
  view.listing = listing;
  STAGES.forEach((stage, at) => stageLists[at].reset(paneOf(stage).lines.length));
}

function light(source) {
  const ran = units[view.unit]?.ran;
  let total = 0;
  STAGES.forEach((stage, at) => {
    const list = stageLists[at];
    const lit = list.lit();
    const isUsed = !hasRun || (ran && (stage === "ir" || (stage === "cpython") === (ran === "cpython")));
    const count = `${lit.length || "no"} line${lit.length === 1 ? "" : "s"} lit`;
    list.note.textContent = view.listing ? count + (isUsed ? "" : " · not what ran") : "";
    // A pane with nothing lit keeps its place, unless that is in another function.
    const { origins } = paneOf(stage);
    const isOwn = (id) => instructions[id]?.function === view.function;
    const first = lit[0] ?? (isOwn(origins[list.cursor]) ? -1 : origins.findIndex(isOwn));
    if (first >= 0 && list !== source) list.reveal(first, 2);
    else list.render();
    total += lit.length;
  });
  byId("status").textContent = describeChoice(total);
}

function describeChoice(lines) {
  const ids = [...view.chosen];
  if (!ids.length) return "";
  const first = instructions[ids[0]];
  const seconds = ids.reduce((sum, id) => sum + instructions[id].seconds, 0);
  const what = ids.length > 1 ? `${ids.length} instructions` : `${first.text} at ${first.address}`;
  const time = hasRun ? `, with ${seconds ? `${duration(seconds)} of` : "no"} samples` : "";
  let remark = "";
  if (ids.length === 1 && handlers[first.handler].declined) remark = " It runs in the interpreter.";
  else if (!lines) remark = " No unit here has code for this: it was cold, had no room, or was optimised away.";
  return `${what} in ${functions[view.function].name}${time}.${remark}`;
}

/** Show a unit at what is chosen if it has that, or else at its hottest instruction. */
async function chooseUnit(index) {
  await showUnit(index);
  const held = units[index].instructions;
  const kept = [...view.chosen].filter((id) => held.has(id));
  const hottest = [...held].sort((a, b) => instructions[b].seconds - instructions[a].seconds);
  await choose(kept.length ? kept : hottest.slice(0, 1));
}

function chooseNextHottest() {
  const { hottest } = functions[view.function];
  const next = hottest[hottest.findIndex((id) => view.chosen.has(id)) + 1];
  if (hottest.length) choose([instructions[next]?.seconds ? next : hottest[0]]);
}

// The rest of the page.

function setUpTheme() {
  const system = matchMedia("(prefers-color-scheme: dark)");
  const isDark = () => (document.documentElement.dataset.theme ?? (system.matches ? "dark" : "")) === "dark";
  const label = () => (byId("theme").textContent = isDark() ? "Light" : "Dark");
  byId("theme").addEventListener("click", () => {
    document.documentElement.dataset.theme = isDark() ? "light" : "dark";
    label();
  });
  system.addEventListener("change", label);
  label();
}

/** Findings that do not fit open out over the panes while they have the focus. */
function fitFindings() {
  const list = byId("findings");
  if (list === document.activeElement) return;
  const isLong = list.scrollHeight > list.clientHeight + 4;
  list.classList.toggle("long", isLong);
  byId("why").querySelector(".note").textContent = isLong ? "click or Tab here to see all" : "";
}

document.title = `${data.program} - hotchunk`;
byId("program").textContent = data.program;
byId("summary").textContent = `${data.dialect} · ${data.summary}`;
byId("findings").append(...data.findings.map((text) => element("li", "", text)));
if (!data.findings.length) byId("findings").append(element("li", "", "Nothing stands out."));
if (!hasRun) byId("why-name").textContent = "What is left out, and why";
byId("timeline").hidden = byId("hottest").hidden = !hasRun;
byId("overview").hidden = !hasRun && !data.findings.length;
byId("stencil").hidden = !data.stencils?.length;
byId("unit").append(...units.map((unit) => element("option", "", unit.title)));
byId("unit").addEventListener("change", ({ target }) => chooseUnit(target.selectedIndex));
document.addEventListener("keydown", ({ key, target, ctrlKey, metaKey, altKey }) => {
  if (key === "h" && target !== byId("unit") && !(ctrlKey || metaKey || altKey)) chooseNextHottest();
});
setUpTheme();
if (hasRun) {
  drawTimeline(data, ({ unit, title }) => {
    if (unit >= 0) chooseUnit(unit);
    else byId("status").textContent = `${title}. This page has no room for its code.`;
  });
}
new ResizeObserver(fitFindings).observe(byId("why"));
functionList.reset(functions.length);
chooseFunction(0);
