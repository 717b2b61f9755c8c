// Draws the charts that Python stored in this page (see page.py), and wires up the controls.
"use strict";

const NARROW_PIXELS = 560;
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

function fitted(element, figure) {
  const layout = { ...structuredClone(figure.layout), template, width: element.clientWidth };
  if (layout.width < NARROW_PIXELS) {
    // The legend stacks up on a narrow screen, and would squeeze the chart.
    layout.height += 14 * figure.data.filter((trace) => trace.name).length;
    layout.font = { size: 10 };
  }
  return layout;
}

function plot(element, data, layout, tools = []) {
  const config = { displaylogo: false, modeBarButtons: [[...tools, "toImage"]], doubleClick: "reset" };
  return Plotly.react(element, data, layout, config);
}

function paint(element, painter) {
  painters.set(element, painter);
  return painter();
}

function draw(element, figure) {
  const tools = figure.layout.xaxis.fixedrange === false ? ["resetScale2d"] : [];
  return paint(element, () => plot(element, structuredClone(figure.data), fitted(element, figure), tools));
}

// Draws a frame of a map. The reader's zoom is kept for as long as the map is the same.
async function drawMap(element, map, frame) {
  const isNew = !element.drawnMap;
  if (element.drawnMap !== map) element.zoom = null;
  element.drawnMap = map;
  await paint(element, () => {
    const layout = fitted(element, map.backdrop);
    layout.height = Math.min(layout.height, layout.width + 130);
    if (element.zoom) [layout.xaxis.range, layout.yaxis.range] = structuredClone(element.zoom);
    else if (layout.width < NARROW_PIXELS) layout.annotations = layout.annotations.slice(0, 5);
    const home = { name: "Show everything", icon: Plotly.Icons.home, click: () => zoomMap(element, null) };
    const traces = mapTraces(map, frame, metresPerPixel(layout));
    return plot(element, traces, layout, ["zoomIn2d", "zoomOut2d", "zoom2d", "pan2d", home]);
  });
  if (!isNew) return;
  element.on("plotly_doubleclick", () => setTimeout(zoomMap, 0, element, null));
  element.on("plotly_relayout", (change) => {
    const { xaxis, yaxis } = element.layout;
    if (!("dragmode" in change)) zoomMap(element, [xaxis.range, yaxis.range]);
  });
}

function zoomMap(element, ranges) {
  element.zoom = ranges;
  painters.get(element)();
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
  const [slider, all, play] = ["map-slider", "map-all", "map-play"].map(byId);
  const show = () => {
    const frame = map.frames[!slider || all.checked ? 0 : slider.value];
    byId("map-time").textContent = frame.label;
    byId("map-note").textContent = frame.note;
    slider?.setAttribute("aria-valuetext", frame.label);
    return drawMap(element, map, frame);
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
  const [direction, choice] = ["branch", "run-choice"].map(byId);
  let route;
  const show = () => {
    const branch = route.branches[direction.value];
    return Promise.all([
      draw(byId("load-profile"), branch.profiles[choice.value]),
      draw(byId("heat-map"), branch.heat),
      draw(byId("time-distance"), branch.diagram),
    ]);
  };
  direction.addEventListener("change", show);
  choice.addEventListener("change", show);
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

function figurePicker(select) {
  return follow(select, (figure) => draw(byId("side-by-side"), figure));
}

function scenarioPicker(select) {
  const measure = byId("measure");
  let map;
  const show = () => {
    const frame = map.frames[measure.value];
    byId("map-note").textContent = frame.note;
    return drawMap(byId("difference-map"), map, frame);
  };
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
    figure: figurePicker,
    scenario: scenarioPicker,
  };
  byId("no-charts").hidden = true;
  for (const element of document.querySelectorAll("[data-chart]")) {
    await draw(element, await stored(element.dataset.chart));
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
