// Draws the state that the server sends. All that a user has named goes in as text, and never as markup.
const PAUSE = 30; // ms between requests; the next is made only when the last has been drawn
const byId = (id) => document.getElementById(id);

function element(tag, ...children) {
  const made = document.createElement(tag);
  made.append(...children);
  return made;
}

function shape(tag, attributes, text = "") {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [key, value] of Object.entries(attributes)) made.setAttribute(key, value);
  made.textContent = text;
  return made;
}

const finite = (points) => points.filter((point) => !point.includes(null));
const line = (points, kind) => shape("polyline", { points: finite(points).join(" "), class: kind });
const fillList = (id, texts) => byId(id).replaceChildren(...texts.map((text) => element("li", text)));
const fillTable = (id, rows) =>
  byId(id).replaceChildren(...rows.map((row) => element("tr", ...row.map((cell) => element("td", cell)))));
const progress = (tool) => `${tool.pictures} pictures${tool.busy ? ", solving" : ""}`;

function label(text, points, size) {
  const shown = finite(points);
  const x = shown.reduce((sum, point) => sum + point[0], 0) / shown.length || 0;
  const y = Math.max(Math.min(...shown.map((point) => point[1]), 1e6) - size / 2, size);
  return shape("text", { x, y, "font-size": size, "text-anchor": "middle" }, text);
}

function poseCells(pose) {
  if (pose.distance === undefined) return [pose.name, "", ""];
  const errors = `${pose.mm.toFixed(2)} mm, ${pose.degrees.toFixed(2)}°${pose.ambiguous ? ", ambiguous" : ""}`;
  return [pose.name, `${pose.distance.toFixed(1)} mm`, errors];
}

let frame = null;

function showFrame() {
  const [width, height] = frame.size;
  byId("picture").setAttribute("viewBox", `-0.5 -0.5 ${width} ${height}`);
  for (const [key, value] of Object.entries({ href: frame.picture, x: -0.5, y: -0.5, width, height })) {
    byId("pixels").setAttribute(key, value);
  }
  const shapes = frame.boards.flatMap((board) => {
    const [outline, ...axes] = board.lines;
    const text = board.name + (board.distance === undefined ? "" : `: ${board.distance.toFixed(0)} mm`);
    const lines = [line(outline, board.ambiguous ? "doubtful" : ""), ...axes.map((axis, at) => line(axis, "xyz"[at]))];
    return [...lines, label(text, outline, Math.max(width, height) / 45)];
  });
  byId("overlay").replaceChildren(...shapes);
  byId("status").textContent = `${frame.title}: ${frame.boards.length} found in ${frame.ms.toFixed(1)} ms`;
  byId("no-camera").hidden = frame.has_camera && frame.boards.every((board) => board.distance !== undefined);
  fillTable("boards", [...frame.boards, ...frame.rigs].map(poseCells));
}

function showCalibration(tool) {
  const cuts = (frame?.size ?? [0, 0]).map((side) => tool.edges.map((share) => share * side));
  const places = tool.covered.map((covered, place) => {
    const [[x, right], [y, bottom]] = [cuts[0].slice(place % 3), cuts[1].slice(Math.floor(place / 3))];
    return shape("rect", { x, y, width: right - x, height: bottom - y, class: covered ? "covered" : "" });
  });
  byId("coverage").replaceChildren(...places);
  byId("calibrate-progress").textContent = progress(tool) + (tool.needs.length ? ". Still needed:" : ". That is enough.");
  fillList("needs", [...tool.needs, tool.error].filter(Boolean));
  byId("lens").textContent = tool.lens ?? "";
  byId("camera-file").hidden = !tool.lens;
  const rows = tool.residuals.map(([number, rms]) => [`picture ${number}`, `${rms.toFixed(3)} pixels`]);
  fillTable("residuals", [...rows, ...tool.left_out.map((name) => [name, "left out"])]);
}

function planShapes({ plan, boards, camera }) {
  const shapes = plan.cameras.map(([cx, cy]) => shape("circle", { cx, cy, r: 4 }));
  for (const board of boards) {
    shapes.push(line(board.outline, board.wanted ? "board doubtful" : "board"), line(board.ellipse, "error"));
    shapes.push(label(board.name, board.outline, 30));
  }
  if (camera) {
    const [[cx, cy], [x, y]] = camera;
    const heading = Math.atan2(y - cy, x - cx);
    const tip = [cx + 50 * Math.cos(heading), cy + 50 * Math.sin(heading)];
    shapes.push(shape("circle", { cx, cy, r: 12, class: "camera" }), line([[cx, cy], tip], "camera"));
  }
  const bottom = plan.size[1] - 12;
  shapes.push(line([[20, bottom - 28], [20 + plan.bar, bottom - 28]], "bar"));
  return [...shapes, shape("text", { x: 20, y: bottom, "font-size": 21 }, plan.legend)];
}

function showMap(tool) {
  const waiting = frame && !tool.pictures ? "a map needs boards in view, their --size and a camera: give --camera, or calibrate here" : "";
  byId("map-progress").textContent = progress(tool);
  byId("map-file").hidden = !tool.plan;
  fillList("advice", [waiting, tool.error, ...(tool.advice ?? []).map((text) => `would help: ${text}`)].filter(Boolean));
  byId("plan").setAttribute("viewBox", `0 0 ${tool.plan?.size.join(" ") ?? "4 1"}`);
  byId("plan").replaceChildren(...(tool.plan ? planShapes(tool) : []));
  const rows = (tool.boards ?? []).map((board) => [board.name, `${board.mm.toFixed(2)} mm`]);
  fillTable("members", [...rows, ...(tool.left_out ?? []).map((name) => [name, "not in the map yet"])]);
}

function show(state) {
  document.body.dataset.view = state.view;
  for (const tab of document.querySelectorAll("nav button")) tab.ariaCurrent = tab.dataset.action === state.view;
  byId("player").hidden = state.live;
  const action = state.paused ? "play" : "pause";
  if (byId("pause").dataset.action !== action) {
    byId("pause").dataset.action = action;
    byId("pause").textContent = state.paused ? "Play" : "Pause";
  }
  if (state.frame) {
    frame = state.frame;
    showFrame();
  }
  fillList("hints", state.hints);
  if (state.calibrate) showCalibration(state.calibrate);
  if (state.map) showMap(state.map);
}

for (const button of document.querySelectorAll("button")) {
  button.onclick = () => fetch(button.dataset.action, { method: "POST", referrerPolicy: "same-origin" });
}

for (let seen = 0; ; await new Promise((resume) => setTimeout(() => requestAnimationFrame(resume), PAUSE))) {
  const state = await fetch(`state?seen=${seen}`).then((answer) => answer.json()).catch(() => null);
  if (state) show(state);
  else byId("status").textContent = "blobboards view is not answering";
  seen = state?.number ?? 0;
}
