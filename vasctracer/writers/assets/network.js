// The network on a canvas. Its data comes from report/scene.py.

const OUTLINED = 8000; // more segments than this are too thin to gain from an outline
const FRAME_MS = 90;

/** Two axes, turned by an angle in their own plane. */
function turned(a, b, angle) {
  const [cos, sin] = [Math.cos(angle), Math.sin(angle)];
  return [a.map((x, i) => cos * x + sin * b[i]), b.map((x, i) => cos * x - sin * a[i])];
}

class NetworkView {
  constructor(section) {
    this.data = unpack(section);
    this.find = (selector) => section.querySelector(selector);
    this.canvas = this.find("canvas");
    this.slider = this.find("input");
    this.ends = new Int16Array(bytes(this.data.ends).buffer);
    this.radii = new Float32Array(bytes(this.data.radii).buffer);
    // Concentrations have a value for each frame, and the maps of the blood only one.
    const { fields, sleeves, maps, colours, tissue } = this.data;
    const inTime = (series, { colours, peak }) =>
      Object.values(series).map((levels) => ({ levels, colours, low: 0, high: peak, moves: true }));
    this.fields = [
      ...inTime(fields, this.data),
      ...(tissue ? inTime(sleeves, tissue) : []),
      ...Object.values(maps).map((map) => ({ ...map, colours })),
    ].map((field) => ({ ...field, levels: bytes(field.levels), colours: palette(field.colours) }));
    this.axes = this.data.axes;
    this.zoom = 1;
    this.project();
    this.reach = [0, 1].map((axis) =>
      this.seen.reduce((far, x, i) => (i % 3 === axis ? Math.max(far, Math.abs(x)) : far), 1),
    );
    this.setUpControls();
    this.setUpTurning();
    this.showFrame();
    new ResizeObserver(() => this.draw()).observe(this.canvas);
  }

  setUpControls() {
    const { times, time, fields, sleeves, maps } = this.data;
    const labels = Object.keys({ ...fields, ...sleeves, ...maps });
    const choice = this.find("select");
    choice.append(...labels.map((label) => new Option(label)));
    choice.hidden = this.fields.length === 1;
    choice.onchange = () => this.draw();

    this.slider.max = times.length - 1;
    this.slider.value = times.findIndex((t) => t >= time);
    this.slider.oninput = () => this.showFrame();

    const button = this.find("button");
    const advance = () => {
      this.slider.value = (this.slider.valueAsNumber + 1) % times.length;
      this.showFrame();
    };
    button.onclick = () => {
      this.timer = this.timer ? clearInterval(this.timer) : setInterval(advance, FRAME_MS);
      button.textContent = this.timer ? "Pause" : "Play";
    };
  }

  setUpTurning() {
    const canvas = this.canvas;
    canvas.onpointerdown = (event) => canvas.setPointerCapture(event.pointerId);
    canvas.onpointermove = (event) => {
      if (event.buttons) this.move(event.movementX, event.movementY, 1);
    };
    canvas.onwheel = (event) => {
      if (!event.ctrlKey) return; // the wheel alone scrolls the page
      event.preventDefault();
      this.move(0, 0, Math.exp(-Math.sign(event.deltaY) / 8));
    };
    const keys = {
      ArrowLeft: [-15, 0, 1],
      ArrowRight: [15, 0, 1],
      ArrowUp: [0, -15, 1],
      ArrowDown: [0, 15, 1],
      "+": [0, 0, 1.25],
      "-": [0, 0, 0.8],
    };
    canvas.onkeydown = (event) => {
      if (!keys[event.key] || event.ctrlKey || event.metaKey) return;
      event.preventDefault();
      this.move(...keys[event.key]);
    };
  }

  /** Turn as if dragged by so many pixels, and zoom by a factor. */
  move(across, down, zoom) {
    let [right, up, towards] = this.axes;
    [right, towards] = turned(right, towards, across / 150);
    [up, towards] = turned(up, towards, -down / 150);
    this.axes = [right, up, towards];
    this.zoom = Math.min(Math.max(this.zoom * zoom, 0.3), 50);
    this.project();
    this.draw();
  }

  /** Find each end in the camera's axes, and the order of segments from back to front. */
  project() {
    const { ends, axes } = this;
    const seen = (this.seen = new Float32Array(ends.length));
    for (let i = 0; i < ends.length; i += 3) {
      axes.forEach(([x, y, z], axis) => {
        seen[i + axis] = x * ends[i] + y * ends[i + 1] + z * ends[i + 2];
      });
    }
    const depth = this.radii.map((_, segment) => seen[6 * segment + 2] + seen[6 * segment + 5]);
    this.order = Uint32Array.from(depth.keys()).sort((a, b) => depth[a] - depth[b]);
  }

  showFrame() {
    now.frame = this.slider.valueAsNumber;
    now.time = this.data.times[now.frame];
    this.find("output").textContent = this.slider.ariaValueText = `t = ${short(now.time)} s`;
    document.dispatchEvent(new Event("frame"));
    this.draw();
  }

  draw() {
    const { canvas, seen, radii } = this;
    const [width, height] = [canvas.clientWidth, canvas.clientHeight];
    if (!width) return;
    [canvas.width, canvas.height] = [width * devicePixelRatio, height * devicePixelRatio];
    const scale = 0.45 * this.zoom * Math.min(width / this.reach[0], height / this.reach[1]);
    const background = css(this.data.background);
    const field = this.fields[this.find("select").selectedIndex];
    const levels = field.levels.subarray(field.moves ? now.frame * radii.length : 0);
    const colours = field.colours.map(css);
    showScale(this.find, field.colours, field.low, field.high);

    const pen = canvas.getContext("2d");
    pen.fillStyle = background;
    pen.fillRect(0, 0, canvas.width, canvas.height);
    pen.scale(devicePixelRatio, devicePixelRatio);
    pen.translate(width / 2, height / 2);
    const stroke = (lineWidth, lineCap, strokeStyle) =>
      Object.assign(pen, { lineWidth, lineCap, strokeStyle }).stroke();
    for (const segment of this.order) {
      const diameter = Math.max(2 * radii[segment] * scale, 1);
      pen.beginPath();
      pen.moveTo(scale * seen[6 * segment], -scale * seen[6 * segment + 1]);
      pen.lineTo(scale * seen[6 * segment + 3], -scale * seen[6 * segment + 4]);
      if (radii.length <= OUTLINED && diameter > 2) stroke(diameter + 1.5, "butt", background);
      stroke(diameter, "round", colours[levels[segment]]);
    }
    this.drawRuler(this.data.step / scale);
  }

  drawRuler(metresPerPixel) {
    const length = roundStep(40 * metresPerPixel);
    const [unit, name] = length < 1e-3 ? [1e-6, "µm"] : length < 1 ? [1e-3, "mm"] : [1, "m"];
    const ruler = this.find(".ruler");
    ruler.style.width = `${length / metresPerPixel}px`;
    ruler.textContent = `${short(length / unit)} ${name}`;
  }
}

for (const section of document.querySelectorAll("section.network")) new NetworkView(section);
