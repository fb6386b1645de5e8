// Curves against time. Their data comes from report/charts.py.

const CURVE_COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9"];
const DECADES = 6; // of a logarithmic axis of values, at most

/** A curve's known points as [time, value], moved by so many standard errors. */
function points({ time, value, error }, errors = 0) {
  return time.flatMap((t, i) =>
    value[i] === null ? [] : [[t, value[i] + errors * (error?.[i] ?? 0)]],
  );
}

class Chart extends Plot {
  constructor(section) {
    super(section);
    this.svg.ariaLabel = `${this.data.quantity} against time`;
    this.data.curves.forEach((curve, i) => {
      curve.colour = curve.dashed ? "black" : CURVE_COLOURS[i];
      const entry = this.find(".legend").appendChild(document.createElement("li"));
      entry.style.setProperty("--colour", curve.colour);
      entry.textContent = curve.label;
    });
    for (const box of section.querySelectorAll("input")) {
      // An axis that is not listed cannot be logarithmic.
      box.parentElement.hidden = !(box.name in this.data.logarithmic);
      box.checked = this.data.logarithmic[box.name];
      box.onchange = () => this.draw();
    }
    this.draw();
    new ResizeObserver(() => this.draw()).observe(this.svg);
    document.addEventListener("frame", () => this.markTime());
  }

  timeAxis() {
    const { time } = this.data.curves[0];
    const count = Math.max(this.room.width / 55, 2);
    return this.find("[name=time]").checked
      ? logAxis(time[1], time.at(-1), count)
      : linearAxis(0, time.at(-1), count);
  }

  valueAxis() {
    const bounds = this.data.curves.flatMap((curve) => [...points(curve, -2), ...points(curve, 2)]);
    const values = bounds.map(([, value]) => value);
    if (this.find("[name=values]").checked) {
      const powers = values.filter((value) => value > 0).map(Math.log10);
      const top = Math.ceil(Math.max(...powers) - 0.01);
      const bottom = Math.min(Math.floor(Math.min(...powers)), top - 1);
      return logAxis(10 ** Math.max(bottom, top - DECADES), 10 ** top, DECADES);
    }
    const levels = ticks(Math.min(0, ...values), Math.max(0, ...values), 6);
    return { ...linearAxis(levels[0], levels.at(-1), 6), ticks: levels };
  }

  draw() {
    const { room, data } = this;
    this.drawAxes(room, this.timeAxis(), this.valueAxis(), ["time (s)", data.quantity]);
    // On a logarithmic axis, low values leave the picture.
    const style = `clip-path: inset(0 0 ${MARGIN.bottom - 1}px ${room.left - 1}px) view-box`;
    const place = (pairs) =>
      pairs.map(([t, value]) => `${this.x(t).toFixed(1)},${this.y(value).toFixed(1)}`);
    for (const curve of data.curves) {
      if (curve.error) {
        const outline = place([...points(curve, -2), ...points(curve, 2).reverse()]);
        this.add("polygon", { class: "band", points: outline, fill: curve.colour, style });
      }
      const look = { stroke: curve.colour, "stroke-dasharray": curve.dashed ? "5 4" : "none" };
      this.add("polyline", { class: "curve", points: place(points(curve)), style, ...look });
    }
    const [y1, y2] = [room.top, room.top + room.height];
    this.cursor = this.add("line", { class: "now", y1, y2, style });
    this.markTime();
  }

  /** Show the time of the network's frame. */
  markTime() {
    const x = this.x(now.time);
    for (const end of ["x1", "x2"]) this.cursor.setAttribute(end, x);
  }
}

for (const section of document.querySelectorAll("section.chart")) new Chart(section);
