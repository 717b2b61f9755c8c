// Draws the charts that Python stored in this page (see page.py), and wires up the controls.
"use strict";

const NARROW_PIXELS = 560;
const TICK_PIXELS = 62;
const PRINT_HEIGHT = 0.62; // so that two charts share a page
const PLAY_MILLISECONDS = 700;
const byId = (id) => document.getElementById(id);
const template = JSON.parse(byId("chart-template").textContent);
const blocks = new Map();
const painters = new Map();

async function unpack(block) {
  const bytes = Uint8Array.from(atob(byId(`block-${block}`).textContent), (byte) => byte.charCodeAt(0));
  return new Response(new Response(bytes).body.pipeThrough(new DecompressionStream("gzip"))).json();
}

async function stored(key) {
  const [block, index] = key.split(":");
  if (!blocks.has(block)) blocks.set(block, unpack(block));
  return (await blocks.get(block))[index];
}

// Keeps as many of an axis's own labels as fit side by side.
function thinTicks(axis, width) {
  if (!axis?.tickvals || !axis.range) return;
  const shown = axis.tickvals.filter((value) => value >= axis.range[0] && value <= axis.range[1]);
  const every = Math.ceil((shown.length * TICK_PIXELS) / width) || 1;
  for (const key of ["tickvals", "ticktext"]) axis[key] = axis[key]?.filter((_, index) => index % every === 0);
}

function fitted(element, figure) {
  const layout = { ...structuredClone(figure.layout), template, width: element.clientWidth, showlegend: false };
  layout.margin = { t: 12 };
  const printing = document.body.classList.contains("printing");
  if (printing || layout.width < NARROW_PIXELS) layout.font = { size: printing ? 9 : 10 };
  if (printing) layout.height = Math.round(layout.height * PRINT_HEIGHT);
  thinTicks(layout.xaxis, layout.width);
  return layout;
}

function legendKey(trace) {
  const [key, sign] = [document.createElement("span"), document.createElement("i")];
  if (trace.line) {
    sign.style.borderTop = `${Math.max(trace.line.width ?? 2, 2)}px ${trace.line.dash === "dash" ? "dashed" : "solid"} ${trace.line.color}`;
  } else {
    sign.className = trace.marker.symbol ?? "square";
    sign.style.background = trace.marker.color;
    if (trace.marker.symbol && trace.marker.line) sign.style.border = `2px solid ${trace.marker.line.color}`;
  }
  // Names are escaped for Plotly (see figure.py).
  const signs = { "&lt;": "<", "&gt;": ">", "&#36;": "$", "&amp;": "&" };
  key.append(sign, trace.name.replace(/&(lt|gt|#36|amp);/g, (entity) => signs[entity]));
  return key;
}

// The legend is part of the page, where it wraps on a narrow screen without squeezing the chart.
function plot(element, data, layout, settings = {}) {
  if (!element.previousElementSibling?.matches(".key")) {
    element.before(Object.assign(document.createElement("div"), { className: "key" }));
  }
  element.previousElementSibling.replaceChildren(...data.filter((trace) => trace.name).map(legendKey));
  element.style.height = `${layout.height}px`;
  const config = { displaylogo: false, displayModeBar: false, doubleClick: "reset", ...settings };
  return Plotly.react(element, data, layout, config);
}

function paint(element, painter) {
  painters.set(element, painter);
  return painter();
}

function draw(element, figure) {
  return paint(element, () => plot(element, structuredClone(figure.data), fitted(element, figure)));
}

// Shows what a select's value is the key of, now and on every change. A slow answer never replaces a later one.
function follow(select, show) {
  const update = async () => {
    const key = select.value;
    const item = await stored(key);
    if (key === select.value) await show(item);
  };
  select.addEventListener("change", update);
  return update();
}

async function crowdingMap(element) {
  const map = await stored(element.dataset.map);
  const view = mapViewer(element);
  const [slider, all, play] = ["map-slider", "map-all", "map-play"].map(byId);
  const show = () => {
    const frame = map.frames[!slider || all.checked ? 0 : slider.value];
    byId("map-time").textContent = frame.label;
    slider?.setAttribute("aria-valuetext", frame.label);
    return view(map, frame);
  };
  if (!slider) return show();

  let timer = null;
  const stop = () => {
    clearInterval(timer);
    timer = null;
    play.textContent = "Play";
  };
  const showPeriod = () => {
    all.checked = false;
    show();
  };
  slider.addEventListener("input", () => (stop(), showPeriod()));
  all.addEventListener("change", () => (stop(), show()));
  play.addEventListener("click", () => {
    if (timer) return stop();
    play.textContent = "Pause";
    timer = setInterval(() => {
      slider.value = (slider.valueAsNumber % Number(slider.max)) + 1;
      showPeriod();
    }, PLAY_MILLISECONDS);
  });
  return show();
}

function routePicker(select) {
  const [direction, choice, wholeDay] = ["branch", "run-choice", "whole-day"].map(byId);
  let route;
  const show = () => {
    const branch = route.branches[direction.value];
    const { data, layout } = branch.diagram;
    wholeDay.parentElement.hidden = !layout.meta;
    const xaxis = (wholeDay.checked && layout.meta?.whole_day) || layout.xaxis;
    return Promise.all([
      draw(byId("load-profile"), branch.profiles[choice.value]),
      draw(byId("heat-map"), branch.heat),
      draw(byId("time-distance"), { data, layout: { ...layout, xaxis } }),
    ]);
  };
  for (const control of [direction, choice, wholeDay]) control.addEventListener("change", show);
  for (const link of document.querySelectorAll("[data-route]")) {
    link.addEventListener("click", () => {
      select.value = link.dataset.route;
      select.dispatchEvent(new Event("change"));
    });
  }
  return follow(select, (chosen) => {
    route = chosen;
    direction.replaceChildren(...route.branches.map((branch, index) => new Option(branch.title, index)));
    direction.value = route.busiest;
    return show();
  });
}

function riderPicker(select) {
  return follow(select, ([departures, arrivals]) =>
    Promise.all([draw(byId("departures"), departures), draw(byId("arrivals"), arrivals)]),
  );
}

function scenarioPicker(select) {
  const measure = byId("measure");
  let map;
  const view = mapViewer(byId("difference-map"));
  const show = () => view(map, map.frames[measure.value]);
  measure.addEventListener("change", show);
  return follow(select, (chosen) => {
    map = chosen;
    for (const part of document.querySelectorAll("[data-scenario]")) {
      part.hidden = part.dataset.scenario !== select.value;
    }
    return show();
  });
}

function refit() {
  for (const [element, painter] of painters) {
    if (element.layout.width !== element.clientWidth) painter();
  }
}

async function start() {
  const parts = {
    "crowding-map": crowdingMap,
    route: routePicker,
    riders: riderPicker,
    scenario: scenarioPicker,
  };
  byId("no-charts").hidden = true;
  for (const element of document.querySelectorAll("[data-chart]")) {
    await draw(element, await stored(element.dataset.chart));
  }
  for (const select of document.querySelectorAll("[data-draws]")) {
    await follow(select, (figure) => draw(byId(select.dataset.draws), figure));
  }
  for (const [id, wire] of Object.entries(parts)) {
    if (byId(id)) await wire(byId(id));
  }
  addEventListener("resize", refit);
  for (const [event, printing] of [["beforeprint", true], ["afterprint", false]]) {
    addEventListener(event, () => {
      document.body.classList.toggle("printing", printing);
      refit();
    });
  }
  refit();
  document.body.dataset.ready = "true";
}

start().catch((error) => {
  byId("no-charts").hidden = false;
  throw error;
});
