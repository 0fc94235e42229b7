const byId = (id) => document.getElementById(id);
const { sections, failed, valid, scene } = JSON.parse(byId("data").textContent);
const stage = scene && new Stage(byId("stage"), scene);
let current = 0;
let now = 0;
let playing = 0; // A new number stops the playback that is under way.
let playsAll = false;

function element(tag, text, className) {
  return Object.assign(document.createElement(tag), { textContent: text, className });
}

// The shapes at a time. In a film they move evenly from one frame to the next.
function shapesAt(time) {
  const index = Math.max(0, scene.times.findLastIndex((each) => each <= time));
  const [shapes, next] = [index, index + 1].map((i) => scene.frames[i]?.map((n) => scene.placements[n]));
  if (!scene.timed || next?.length !== shapes.length) return shapes;
  const part = (time - scene.times[index]) / (scene.times[index + 1] - scene.times[index]);
  return shapes.map((shape, i) => {
    if (shape === next[i] || shape[0] !== next[i][0]) return shape;
    const sign = [7, 8, 9, 10].reduce((sum, k) => sum + shape[k] * next[i][k], 0) < 0 ? -1 : 1;
    return shape.map((each, k) => (k < 4 ? each : each + part * ((k > 6 ? sign : 1) * next[i][k] - each)));
  });
}

function show(time) {
  now = byId("time").value = time;
  stage.draw(shapesAt(time));
  byId("stage").dataset.time = time;
  if (scene.timed) byId("clock").textContent = `${time.toFixed(1)} of ${scene.times.at(-1).toFixed(1)} s`;
  scene.spans.forEach(([start, end], i) => buttons[i].classList.toggle("running", start < time && time < end));
}

// The step that began last, of those that have begun.
function stepAt(time) {
  const later = (best, [start], i) => (start <= time && start >= scene.spans[best][0] ? i : best);
  return time > 0 ? scene.spans.reduce(later, 0) : 0;
}

function setPlaysAll(value) {
  playsAll = value;
  byId("play").textContent = value ? "Pause" : "Play all";
}

// The clock decides what is shown, so a slow machine skips frames and keeps time.
function play(start, end) {
  const mine = ++playing;
  let last = performance.now();
  show(start);
  requestAnimationFrame(function advance() {
    if (mine !== playing) return;
    const passed = (performance.now() - last) / 1000;
    last += 1000 * passed;
    show(Math.min(end, now + passed * byId("speed").value));
    if (playsAll && stepAt(now) !== current) describe(stepAt(now));
    if (now < end) requestAnimationFrame(advance);
    else setPlaysAll(false);
  });
}

// A step that is not reached shows how things last stood.
function select(index) {
  describe(index);
  setPlaysAll(false);
  if (scene) play(...(scene.spans[current] ?? [scene.times.at(-1), scene.times.at(-1)]));
}

function describe(index) {
  buttons[current].removeAttribute("aria-current");
  current = Math.max(0, Math.min(index, sections.length - 1));
  buttons[current].setAttribute("aria-current", "step");
  buttons[current].scrollIntoView({ block: "nearest" });
  for (const bar of bars) bar.classList.toggle("current", Number(bar.dataset.step) === current);
  reveal(current);
  const section = sections[current];
  byId("title").textContent = section.title;
  const changes = byId("changes");
  changes.replaceChildren();
  for (const kind of ["added", "deleted", "written"]) {
    for (const text of section[kind]) changes.append(element("li", text, kind));
  }
  if (current === failed) changes.append(element("li", byId("summary").textContent, "failed"));
  if (failed && current > failed) changes.append(element("li", "This step is not reached.", ""));
}

const reveal = zoomable(byId("timeline"));
const bars = document.querySelectorAll("#timeline [data-step]");
for (const bar of bars) bar.onclick = () => select(Number(bar.dataset.step));
const buttons = sections.map((section, index) => {
  const state = index === failed ? "failed" : failed && index > failed ? "unreached" : "";
  const button = element("button", section.title, state);
  button.dataset.number = index || "";
  button.onclick = () => select(index);
  return byId("steps").appendChild(button);
});
document.body.classList.toggle("invalid", !valid);
document.body.classList.toggle("drawn", Boolean(scene));
byId("stage").hidden = byId("controls").hidden = !scene;
byId("time").max = scene?.times.at(-1);
byId("play").onclick = () => {
  const end = scene.times.at(-1);
  setPlaysAll(!playsAll);
  if (playsAll) play(now < end ? now : 0, end);
  else playing++;
};
byId("time").oninput = (event) => {
  playing++;
  setPlaysAll(false);
  show(Math.min(Number(event.target.value), scene.times.at(-1)));
  describe(stepAt(now));
};
document.onkeydown = (event) => {
  const move = { ArrowDown: 1, ArrowUp: -1 }[event.key];
  if (move) {
    event.preventDefault();
    select(current + move);
  }
};
select(Number(/^#step-(\d+)$/.exec(location.hash)?.[1] ?? failed ?? (valid ? 0 : sections.length)));
