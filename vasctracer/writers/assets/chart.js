// Curves against time, as SVG. Their data comes from report/charts.py.

const CURVE_COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9"];
const MARGIN = { left: 62, right: 14, top: 8, bottom: 40 };

/** Round numbers that span a range in about `count` steps. */
function ticks(low, high, count) {
  const step = roundStep((high - low || 1) / count);
  // An overshoot that is too small to see earns no further tick.
  const first = Math.floor(low / step + 0.05);
  const last = Math.max(Math.ceil(high / step - 0.05), first + 1);
  return Array.from({ length: last - first + 1 }, (_, i) => (first + i) * step);
}

/** A curve's known points as [time, value], moved by so many standard errors. */
function points({ time, value, error }, errors = 0) {
  return time.flatMap((t, i) =>
    value[i] === null ? [] : [[t, value[i] + errors * (error?.[i] ?? 0)]],
  );
}

class Chart {
  constructor(section) {
    this.data = unpack(section);
    this.svg = section.querySelector("svg");
    this.svg.ariaLabel = `${this.data.quantity} against time`;
    this.data.curves.forEach((curve, i) => {
      curve.colour = curve.dashed ? "black" : CURVE_COLOURS[i];
      const entry = section.querySelector(".legend").appendChild(document.createElement("li"));
      entry.style.setProperty("--colour", curve.colour);
      entry.textContent = curve.label;
    });
    this.draw();
    new ResizeObserver(() => this.draw()).observe(this.svg);
    document.addEventListener("frame", () => this.markTime());
  }

  add(tag, attributes, text = "") {
    const element = document.createElementNS(this.svg.namespaceURI, tag);
    for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
    element.textContent = text;
    return this.svg.appendChild(element);
  }

  draw() {
    const { curves, quantity } = this.data;
    const { left, top } = MARGIN;
    const right = this.svg.clientWidth - MARGIN.right;
    const bottom = this.svg.clientHeight - MARGIN.bottom;
    const end = curves[0].time.at(-1);
    const bounds = curves.flatMap((curve) => [...points(curve, -2), ...points(curve, 2)]);
    const values = bounds.map(([, value]) => value);
    const levels = ticks(Math.min(0, ...values), Math.max(0, ...values), 6);
    const x = (this.x = (t) => left + (t / end) * (right - left));
    const y = (v) => bottom - ((v - levels[0]) / (levels.at(-1) - levels[0])) * (bottom - top);
    const place = (pairs) => pairs.map(([t, v]) => `${x(t).toFixed(1)},${y(v).toFixed(1)}`);

    this.svg.replaceChildren();
    const label = (text, anchor, at) => this.add("text", { "text-anchor": anchor, ...at }, text);
    for (const level of levels) {
      this.add("line", { class: "grid", x1: left, x2: right, y1: y(level), y2: y(level) });
      label(short(level), "end", { x: left - 6, y: y(level) + 4 });
    }
    for (const t of ticks(0, end, Math.max((right - left) / 55, 2))) {
      if (t > end * (1 + 1e-9)) break;
      this.add("line", { class: "grid", x1: x(t), x2: x(t), y1: top, y2: bottom + 4 });
      label(short(t), "middle", { x: x(t), y: bottom + 17 });
    }
    label("time (s)", "middle", { x: (left + right) / 2, y: bottom + 34 });
    label(quantity, "middle", { x: -(top + bottom) / 2, y: 11, transform: "rotate(-90)" });

    for (const curve of curves) {
      if (curve.error) {
        const outline = place([...points(curve, -2), ...points(curve, 2).reverse()]);
        this.add("polygon", { class: "band", points: outline, fill: curve.colour });
      }
      const look = { stroke: curve.colour, "stroke-dasharray": curve.dashed ? "5 4" : "none" };
      this.add("polyline", { class: "curve", points: place(points(curve)), ...look });
    }
    this.cursor = this.add("line", { class: "now", y1: top, y2: bottom });
    this.markTime();
  }

  /** Show the time of the network's frame. */
  markTime() {
    const x = this.x(Number(document.body.dataset.time));
    for (const end of ["x1", "x2"]) this.cursor.setAttribute(end, x);
  }
}

for (const section of document.querySelectorAll("section.chart")) new Chart(section);
