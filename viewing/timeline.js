"use strict";
// Lets the timeline of a long plan be zoomed and dragged. Returns a function that brings a step into view.
function zoomable(holder) {
  const svg = holder.querySelector("svg[data-axis]");
  if (!svg) return () => {};
  const [left, right, low, high] = svg.dataset.axis.split(" ").map(Number);
  const make = (tag, attributes, text = "") => {
    const node = document.createElementNS(svg.namespaceURI, tag);
    for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
    return Object.assign(node, { textContent: text });
  };
  // The marks of the axis and the words on the bars are drawn afresh for each view.
  for (const node of svg.querySelectorAll("text")) if (node.x.baseVal[0].value >= left) node.remove();
  for (const node of svg.querySelectorAll('polyline[stroke="#e4e7ec"]')) if (node.points[0].x >= left) node.remove();
  const [ticks, labels] = [make("g", {}), make("g", { fill: "white", "text-anchor": "middle" })];
  svg.prepend(ticks);
  svg.append(labels);
  const timeAt = (x) => low + ((x - left) / (right - left)) * (high - low);
  const bars = [...svg.querySelectorAll("rect")].map((node) => {
    const [x, width] = [node.x.baseVal.value, node.width.baseVal.value];
    const [start, end] = node.dataset.span?.split(" ").map(Number) ?? [timeAt(x), timeAt(x + width)];
    return { node, start, end, y: node.y.baseVal.value + node.height.baseVal.value / 2 };
  });
  const curves = [...svg.querySelectorAll("polyline")]
    .filter((node) => node.points[0].x >= left)
    .map((node) => ({ node, points: [...node.points].map(({ x, y }) => [timeAt(x), y]) }));
  const bottom = svg.viewBox.baseVal.height;
  let [from, to, pending, dragged] = [low, high, false, false];
  const xAt = (time) => left + ((time - from) / (to - from)) * (right - left);
  const clipped = (time) => Math.min(Math.max(xAt(time), left), right);

  function draw() {
    pending = false;
    svg.dataset.shown = `${from} ${to}`;
    labels.replaceChildren();
    for (const { node, start, end, y } of bars) {
      const isShown = end >= from && start <= to;
      node.style.display = isShown ? "" : "none";
      if (!isShown) continue;
      const [x, width] = [clipped(start), clipped(end) - clipped(start)];
      node.setAttribute("x", x);
      node.setAttribute("width", Math.max(width - 1, 1));
      const words = node.dataset.words?.split(" ") ?? [];
      while (words.length && 6.5 * words.join(" ").length > width - 4) words.pop();
      if (words.length) labels.append(make("text", { x: x + width / 2, y: y + 4 }, words.join(" ")));
    }
    for (const { node, points } of curves) {
      const shown = points.flatMap(([time, y], i) => {
        const [before, height] = points[i - 1] ?? [time, y];
        const edges = [from, to].filter((edge) => before < edge && edge < time);
        const cuts = edges.map((edge) => [edge, height + ((y - height) * (edge - before)) / (time - before)]);
        return from <= time && time <= to ? [...cuts, [time, y]] : cuts;
      });
      node.setAttribute("points", shown.map(([time, y]) => `${xAt(time)},${y}`).join(" "));
    }
    const power = 10 ** Math.floor(Math.log10((to - from) / 5));
    const size = power * [1, 2, 5, 10].find((factor) => (to - from) / (power * factor) <= 10);
    ticks.replaceChildren();
    for (let index = Math.ceil(from / size); index * size <= to; index++) {
      const [x, text] = [xAt(index * size), Number((index * size).toPrecision(10))];
      ticks.append(make("line", { x1: x, x2: x, y1: 24, y2: bottom, stroke: "#e4e7ec" }));
      ticks.append(make("text", { x, y: 18, fill: "#6a717c", "text-anchor": "middle" }, text));
    }
  }

  function view(start, length) {
    length = Math.min(Math.max(length, (high - low) / 5000), high - low);
    from = Math.min(Math.max(start, low), high - length);
    to = from + length;
    if (!pending) requestAnimationFrame(draw);
    pending = true;
  }

  const zoom = (factor, middle = (from + to) / 2) => view(middle - (middle - from) * factor, (to - from) * factor);
  const shareAt = ({ clientX }) =>
    (new DOMPoint(clientX, 0).matrixTransform(svg.getScreenCTM().inverse()).x - left) / (right - left);
  const under = (event) => from + shareAt(event) * (to - from);
  const current = () => bars.find(({ node, start, end }) => node.matches(".current") && end >= from && start <= to);
  const tools = Object.assign(document.createElement("div"), { id: "zoom" });
  const actions = {
    "Zoom in": () => zoom(1 / 3, current()?.start),
    "Zoom out": () => zoom(3),
    "Show all": () => view(low, Infinity),
  };
  for (const [textContent, onclick] of Object.entries(actions)) {
    tools.append(Object.assign(document.createElement("button"), { textContent, onclick }));
  }
  tools.append("Drag to move. Double-click, or Ctrl and the wheel, to zoom.");
  holder.before(tools);
  svg.ondblclick = (event) => zoom(1 / 3, under(event));
  svg.addEventListener("wheel", (event) => {
    if (!event.ctrlKey && !event.metaKey) return;
    event.preventDefault();
    zoom(1.5 ** Math.sign(event.deltaY), under(event));
  }, { passive: false });
  svg.onpointerdown = (down) => {
    const held = under(down);
    dragged = false;
    svg.onpointermove = (event) => {
      dragged ||= event.buttons > 0 && Math.abs(event.clientX - down.clientX) > 3;
      if (dragged && event.buttons) view(held - shareAt(event) * (to - from), to - from);
    };
  };
  svg.addEventListener("click", (event) => dragged && event.stopPropagation(), true);
  draw();
  return (step) => {
    const bar = bars.find(({ node }) => Number(node.dataset.step) === step);
    if (bar && (bar.start < from || bar.end > to)) view((bar.start + bar.end - to + from) / 2, to - from);
  };
}
