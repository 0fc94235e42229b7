// Lets a person draw strokes on the laser points of a map, and save them as corrections.
"use strict";

const element = (id) => document.getElementById(id);
const data = JSON.parse(element("data").textContent);
const bytes = Uint8Array.from(atob(data.points), (letter) => letter.charCodeAt(0));
// The x and y of each point, from data.origin. Those of pose k start at point data.starts[k].
const points = new Float32Array(bytes.buffer);
const lastPose = data.poses.length - 1;
const round = (data.applied.at(-1)?.round ?? 0) + 1;
const canvas = document.querySelector("canvas");
const context = canvas.getContext("2d");

const view = { x: 0, y: 0, scale: 1 }; // The point in the canvas's middle, and pixels a metre.
const drawn = []; // The corrections of this round.
let pending = null; // A first stroke that waits for its second.
let drag = null;
let backdrop = null; // The points as they were last painted, or null if they must be again.
let isSaved = true;

function toScreen([x, y]) {
  return [canvas.width / 2 + (x - view.x) * view.scale, canvas.height / 2 - (y - view.y) * view.scale];
}

function toMap({ offsetX, offsetY }) {
  return [
    view.x + (offsetX - canvas.width / 2) / view.scale,
    view.y - (offsetY - canvas.height / 2) / view.scale,
  ];
}

const shownPoses = () => [element("first").valueAsNumber, element("last").valueAsNumber];

function eachPoint([first, last], visit) {
  for (let pose = first; pose <= last; pose++) {
    for (let i = data.starts[pose]; i < data.starts[pose + 1]; i++) {
      visit(points[2 * i] + data.origin[0], points[2 * i + 1] + data.origin[1], pose);
    }
  }
}

function paintPoints() {
  const { width, height } = canvas;
  const image = context.createImageData(width, height);
  const pixels = new Uint32Array(image.data.buffer).fill(0xffffffff);
  const [left, top] = toScreen([0, 0]);
  const paint = (colorOf) => (x, y, pose) => {
    const column = Math.floor(left + x * view.scale), row = Math.floor(top - y * view.scale);
    if (column < 1 || row < 1 || column >= width || row >= height) return;
    const at = row * width + column;
    pixels[at] = pixels[at - 1] = pixels[at - width] = pixels[at - width - 1] = colorOf(pose);
  };
  const [first, last] = shownPoses();
  const faint = paint(() => 0xffeeeeee);
  eachPoint([0, first - 1], faint);
  eachPoint([last + 1, lastPose], faint);
  eachPoint([first, last], paint((pose) => {
    const late = (pose - first) / Math.max(last - first, 1);
    return 0xff000000 | ((220 - 200 * late) << 16) | (70 << 8) | (20 + 210 * late);
  }));
  return image;
}

function line(corners, color, width) {
  Object.assign(context, { strokeStyle: color, lineWidth: width, lineCap: "round" });
  context.beginPath();
  for (const corner of corners) context.lineTo(...toScreen(corner));
  context.stroke();
}

function render() {
  if (!canvas.width || !canvas.height) return;
  context.putImageData((backdrop ??= paintPoints()), 0, 0);
  const [first, last] = shownPoses();
  line(data.poses.slice(first, last + 1), "#0003", 1);
  Object.assign(context, { font: "bold 14px sans-serif", fillStyle: "#063" });
  drawn.forEach(({ strokes }, index) => {
    for (const { from, to } of strokes) {
      line([from, to], "#008c50aa", 5);
      const [x, y] = toScreen(to);
      context.fillText(data.applied.length + index + 1, x + 6, y - 6);
    }
  });
  for (const stroke of [pending, drag]) {
    if (stroke?.to) line([stroke.from, stroke.to], "#eb8700cc", 5);
  }
}

function repaint() {
  backdrop = null;
  render();
}

function fit() {
  let [left, bottom, right, top] = [Infinity, Infinity, -Infinity, -Infinity];
  eachPoint([0, lastPose], (x, y) => {
    left = Math.min(left, x), right = Math.max(right, x);
    bottom = Math.min(bottom, y), top = Math.max(top, y);
  });
  const scale = Math.min(canvas.width / (right - left + 1), canvas.height / (top - bottom + 1));
  Object.assign(view, { x: (left + right) / 2, y: (bottom + top) / 2, scale: scale || 1 });
  repaint();
}

function resize() {
  [canvas.width, canvas.height] = [canvas.clientWidth, canvas.clientHeight];
  repaint();
}

function fileText() {
  const lines = [`format: ${data.format}`];
  if (data.isMatched) lines.push("match-scans: true");
  const all = [...data.applied, ...drawn];
  lines.push(all.length ? "corrections:" : "corrections: []");
  for (const each of all) {
    lines.push(`  - mode: ${each.mode}`, `    round: ${each.round}`);
    if (each.pointingError !== data.pointingError) lines.push(`    pointing-error: ${each.pointingError}`);
    lines.push("    strokes:");
    for (const { from, to, poses } of each.strokes) {
      const only = poses ? `, poses: [${poses.join(", ")}]` : "";
      lines.push(`      - {from: [${from.join(", ")}], to: [${to.join(", ")}]${only}}`);
    }
  }
  return lines.join("\n") + "\n";
}

function update(message, isRefusal = false) {
  element("status").textContent = message;
  element("status").classList.toggle("refused", isRefusal);
  element("corrections").replaceChildren(...[...data.applied, ...drawn].map((each) => {
    const item = document.createElement("li");
    item.textContent = each.round < round ? `${each.mode}, applied` : each.mode;
    return item;
  }));
  element("text").value = fileText();
  element("undo").disabled = !pending && !drawn.length;
  render();
}

function pointingError() {
  const field = element("error");
  if (!field.value || !field.checkValidity()) field.value = data.pointingError;
  return field.valueAsNumber;
}

// The poses that saw enough points near a stroke. The command does the exact snapping.
function posesUnder({ from, to }) {
  const [dx, dy] = [to[0] - from[0], to[1] - from[1]];
  const counts = new Map(), reach = 3 * pointingError();
  eachPoint(shownPoses(), (x, y, pose) => {
    const share = Math.max(0, Math.min(1, ((x - from[0]) * dx + (y - from[1]) * dy) / (dx * dx + dy * dy)));
    if (Math.hypot(from[0] + share * dx - x, from[1] + share * dy - y) < reach) {
      counts.set(pose, (counts.get(pose) ?? 0) + 1);
    }
  });
  return [...counts].filter(([, count]) => count >= data.leastPoints).map(([pose]) => pose);
}

function finishStroke(ends) {
  const [from, to] = ends.map((point) => point.map((value) => Number(value.toFixed(3))));
  const length = Math.hypot(to[0] - from[0], to[1] - from[1]);
  if (length < 0.02 || length * view.scale < 5) return update("Drag along a wall to draw a stroke.", true);
  const [first, last] = shownPoses();
  const stroke = { from, to, poses: first > 0 || last < lastPose ? [first, last] : null };
  const poses = posesUnder(stroke);
  if (!poses.length) return update("That stroke touches too few points. Draw it along a wall.", true);
  const seen = `${poses.length} poses from ${poses[0]} to ${poses.at(-1)} saw that wall.`;
  if (!pending) {
    pending = stroke;
    return update(`${seen} Draw the second stroke.`);
  }
  const mode = document.querySelector("[name=mode]:checked").value;
  drawn.push({ mode, round, pointingError: pointingError(), strokes: [pending, stroke] });
  [pending, isSaved] = [null, false];
  update(`${seen} Draw another pair, or save.`);
}

function undo() {
  if (!pending && !drawn.length) return;
  if (pending) pending = null;
  else [pending, isSaved] = [drawn.pop().strokes[0], false];
  update(pending ? "Draw the second stroke." : "Draw the first stroke.");
}

function save() {
  if (pending) return update("One stroke has no partner. Draw the second, or undo it.", true);
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob([fileText()], { type: "application/yaml" }));
  link.download = data.fileName;
  link.click();
  isSaved = true;
  update(`Give ${data.fileName} to plan map fix, and load this page again to see the result.`);
}

function limitPoses({ target }) {
  const [first, last] = shownPoses();
  if (first > last) element("first").value = element("last").value = target.value;
  for (const id of ["first", "last"]) element(`${id}-shown`).value = element(id).value;
  repaint();
}

canvas.onpointerdown = (event) => {
  canvas.setPointerCapture(event.pointerId);
  drag = { from: toMap(event), pans: event.shiftKey || event.button !== 0 };
};
canvas.onpointermove = (event) => {
  const [x, y] = toMap(event);
  element("cursor").textContent = `${x.toFixed(2)}, ${y.toFixed(2)} m`;
  if (drag?.pans) {
    view.x += drag.from[0] - x;
    view.y += drag.from[1] - y;
    repaint();
  } else if (drag) {
    drag.to = [x, y];
    render();
  }
};
canvas.onpointerup = (event) => {
  const ended = drag;
  drag = null;
  if (ended && !ended.pans) finishStroke([ended.from, toMap(event)]);
};
canvas.onpointercancel = () => {
  drag = null;
  render();
};
canvas.oncontextmenu = (event) => event.preventDefault();
canvas.onwheel = (event) => {
  event.preventDefault();
  const [x, y] = toMap(event);
  const scale = Math.max(0.05, Math.min(5000, view.scale * 1.2 ** -Math.sign(event.deltaY)));
  const kept = view.scale / scale;
  Object.assign(view, { x: x + (view.x - x) * kept, y: y + (view.y - y) * kept, scale });
  repaint();
};
onkeydown = (event) => {
  if (event.key === "z" && (event.ctrlKey || event.metaKey)) undo();
};
onbeforeunload = (event) => {
  if (!isSaved) event.preventDefault();
};
onresize = resize;
element("undo").onclick = undo;
element("fit").onclick = fit;
element("save").onclick = save;

document.title = document.querySelector("h1").textContent = data.title;
element("error").value = data.pointingError;
for (const [id, value] of [["first", 0], ["last", lastPose]]) {
  Object.assign(element(id), { max: lastPose, value, oninput: limitPoses });
  element(`${id}-shown`).value = value;
}
resize();
fit();
update("Draw the first stroke.");
