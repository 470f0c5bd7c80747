// The map. It is drawn in screen pixels, so that marks and names keep their size at any zoom.
// Names enter the page only as text nodes.

const MARGIN = 46, LABEL_HEIGHT = 16, LONGEST_LABEL = 32, MOST_LABELS = 150, MOST_ZOOM = 200;
const LEADERS = [0, 14, 30, 50, 75]; // how far a name may stand from its mark, tied to it by a line
const ROOM_FOR_TAGS = 600; // pixels; on a narrower map they would push names away from their marks
const CROWD = 60; // with more places in view, only the more important kinds are named

function add(parent, tag, attributes = {}, text = "") {
  const element = document.createElementNS(parent.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  if (text) element.textContent = text;
  return parent.appendChild(element);
}

const polyline = (points) => points.map(([x, y], i) => `${i ? "L" : "M"}${x.toFixed(1)} ${y.toFixed(1)}`).join("");
const overlap = (a, b) => a.x < b.x + b.width && b.x < a.x + a.width && a.y < b.y + b.height && b.y < a.y + a.height;
const distance = ([x, y], [u, v]) => Math.hypot(u - x, v - y);
const nearest = (box, [x, y]) => [Math.min(Math.max(x, box.x), box.x + box.width), Math.min(Math.max(y, box.y), box.y + box.height)];

function clipped(name) {
  const letters = [...name];
  const half = LONGEST_LABEL / 2; // long names often differ only at their end
  return letters.length > LONGEST_LABEL ? [...letters.slice(0, half), "…", ...letters.slice(1 - half)].join("") : name;
}

class SiteMap {
  constructor(svg, scene) {
    Object.assign(this, { svg, scene, values: new Map(scene.targets), walkers: [], step: null });
    this.paths = add(svg, "path", { class: "paths" });
    this.arrows = add(svg, "path", { class: "arrows" });
    [this.trails, this.marks, this.labels, this.figures] = [0, 1, 2, 3].map(() => add(svg, "g"));
    const junctions = new Set(scene.junctions), places = [...Array(scene.places).keys()];
    this.landmarks = new Set([...this.values.keys(), ...scene.entrances, ...Object.keys(scene.tags).map(Number)]);
    this.named = new Set([...this.landmarks, ...places.filter((vertex) => !junctions.has(vertex))]);
    this.byImportance = [...new Set([...this.named, ...places])];
    this.vertices = [];
    for (const vertex of [...new Set([...this.byImportance, ...scene.points.keys()])].reverse()) {
      const kind = this.kind(vertex), attributes = { class: `vertex ${kind}`, "data-vertex": vertex };
      const mark = add(this.marks, kind === "target" ? "rect" : "circle", attributes);
      mark.classList.toggle("robbed", scene.attacks.some(({ walk }) => walk.at(-1) === vertex));
      add(mark, "title");
      this.vertices[vertex] = mark;
    }
    this.rings = scene.entrances.map(() => add(this.marks, "circle", { class: "entrance" }));
    const corners = [...scene.points, ...scene.paths.flatMap((path) => path.line)];
    this.extent = [0, 1].map((axis) => corners.reduce((most, point) => Math.max(most, point[axis]), 0));
    this.fit();
  }

  fit() {
    this.view = { zoom: 1, x: this.extent[0] / 2, y: this.extent[1] / 2 };
    this.draw();
  }

  zoom(factor) {
    this.view.zoom = Math.min(MOST_ZOOM, Math.max(1, this.view.zoom * factor));
    this.draw();
  }

  pan(right, down) {
    this.view.x -= right / this.scale;
    this.view.y += down / this.scale;
    this.draw();
  }

  // `shade(vertex)` gives a colour, and the words for it.
  colour(shade) {
    this.vertices.forEach((mark, vertex) => {
      const [fill, words] = shade(vertex);
      mark.setAttribute("fill", fill);
      mark.firstChild.textContent = `${this.scene.names[vertex]}: ${words}`;
    });
  }

  // Each walker has a `walk`, a `colour`, a `sign` and a `kind`. Without a step, only trails show.
  show(walkers, step) {
    Object.assign(this, { walkers, step });
    this.trails.replaceChildren();
    this.figures.replaceChildren();
    const guards = walkers.filter(({ kind }) => kind === "guard").length;
    walkers.forEach(({ walk, colour, sign, kind }, index) => {
      const side = kind === "guard" ? Math.min(3.5, 14 / guards) * (index - (guards - 1) / 2) : 0;
      const d = walk.map((to, at) => this.stride(walk[at - 1], to, side)).join("");
      add(this.trails, "path", { class: `trail ${kind}`, stroke: colour, d });
      if (step === null || !(walk[step] >= 0)) return;
      const before = walkers.slice(0, index).filter((other) => other.walk[step] === walk[step]).length;
      const [x, y] = this.pixels[walk[step]], angle = 2.4 + 1.2 * before, away = this.radius(walk[step]) + 7;
      const transform = `translate(${x + away * Math.cos(angle)} ${y - away * Math.sin(angle)})`;
      const figure = add(this.figures, "g", { class: `walker ${kind}`, transform, "data-vertex": walk[step] });
      add(figure, "circle", { r: 9, fill: colour });
      add(figure, "text", {}, sign);
    });
  }

  // One step of a trail, shifted to the same side in both directions.
  stride(from, to, side) {
    if (!(from >= 0) || from === to) return "";
    const ends = [Math.min(from, to), Math.max(from, to)], [[x, y], [u, v]] = ends.map((vertex) => this.pixels[vertex]);
    const bends = (this.scene.bends[ends.join(" ")] ?? []).map((point) => this.project(point));
    const shift = side / (Math.hypot(u - x, v - y) || 1), dx = (y - v) * shift, dy = (u - x) * shift;
    return polyline([[x, y], ...bends, [u, v]].map(([a, b]) => [a + dx, b + dy]));
  }

  kind(vertex) {
    return this.values.has(vertex) ? "target" : this.named.has(vertex) ? "place" : "point";
  }

  radius(vertex) {
    if (this.landmarks.has(vertex)) return Math.max(6, this.size);
    return Math.max(2.2, this.size * (this.named.has(vertex) ? 0.85 : 0.5));
  }

  draw() {
    const { width, height } = (this.frame = this.svg.getBoundingClientRect());
    const { scene, view, extent } = this;
    const side = Math.min(MARGIN, width / 16);
    const fitting = Math.min((width - 2 * side) / (extent[0] || 1), (height - 2 * MARGIN) / (extent[1] || 1));
    this.svg.setAttribute("viewBox", `0 0 ${width} ${height}`); // paper gets no new drawing, so it scales this one
    this.svg.classList.toggle("zoomed", view.zoom > 1);
    this.scale = view.zoom * fitting;
    this.size = Math.min(11, (0.22 * view.zoom * Math.min(width, height)) / Math.sqrt(scene.points.length));
    this.svg.classList.toggle("dense", this.size < 6);
    const project = this.project = ([x, y]) => [width / 2 + (x - view.x) * this.scale, height / 2 - (y - view.y) * this.scale];
    this.pixels = scene.points.map(project);
    const lines = scene.paths.map((path) => path.line.map(project));
    this.paths.setAttribute("d", lines.map(polyline).join(""));
    this.arrows.setAttribute("d", lines.filter((_, i) => scene.paths[i].oneWay).map(arrow).join(""));
    const put = (mark, [x, y], r) => {
      const shape = mark.tagName === "rect" ? { x: x - r, y: y - r, width: 2 * r, height: 2 * r } : { cx: x, cy: y, r };
      for (const name in shape) mark.setAttribute(name, shape[name].toFixed(1));
    };
    this.vertices.forEach((mark, vertex) => put(mark, this.pixels[vertex], this.radius(vertex)));
    scene.entrances.forEach((vertex, i) => put(this.rings[i], this.pixels[vertex], this.reach(vertex) - 1));
    this.writeLabels();
    this.show(this.walkers, this.step);
  }

  // The radius of a mark with its ring, if it has one.
  reach(vertex) {
    const radius = this.radius(vertex);
    if (!this.scene.entrances.includes(vertex)) return radius;
    return radius * (this.values.has(vertex) ? 1.4 : 1) + 5;
  }

  // The most important names first, each where it covers no other. One that could pass for another
  // mark's gets a line to its own.
  writeLabels() {
    const { width, height } = this.frame;
    const fits = (box) => box.x >= 0 && box.y >= 0 && box.x + box.width <= width && box.y + box.height <= height;
    const square = (vertex) => {
      const [x, y] = this.pixels[vertex], r = this.reach(vertex);
      return { x: x - r, y: y - r, width: 2 * r, height: 2 * r };
    };
    let shown = this.byImportance.filter((vertex) => fits(square(vertex)));
    if (this.view.zoom < 2 || shown.length > CROWD) shown = shown.filter((vertex) => this.named.has(vertex));
    if (shown.length > CROWD) shown = shown.filter((vertex) => this.landmarks.has(vertex));
    const taken = shown.filter((vertex) => this.named.has(vertex)).map(square);
    this.labels.replaceChildren();
    for (const vertex of shown.slice(0, MOST_LABELS)) {
      const tags = width * this.view.zoom > ROOM_FOR_TAGS && this.scene.tags[vertex];
      const parts = [clipped(this.scene.names[vertex]), this.values.get(vertex), tags];
      const text = parts.filter(Boolean).join(" · ");
      const label = add(this.labels, "text", { class: `label ${this.kind(vertex)}` }, text);
      const size = { width: label.getComputedTextLength() + 4, height: LABEL_HEIGHT };
      const centre = this.pixels[vertex], reach = this.reach(vertex);
      const away = (box, other) => distance(this.pixels[other], nearest(box, this.pixels[other])) - this.reach(other);
      const isClear = (box) => away(box, vertex) < LABEL_HEIGHT / 2
        && shown.every((other) => other === vertex || away(box, other) > away(box, vertex) + LABEL_HEIGHT / 2);
      const free = LEADERS.flatMap((length) => sides(centre, reach + 2 + length, size))
        .map((box) => ({ ...box, x: Math.max(0, Math.min(box.x, Math.floor(width - box.width))) }))
        .filter((box) => fits(box) && !taken.some((other) => overlap(box, other)));
      const box = free.find(isClear) ?? free.find((box) => away(box, vertex) > LABEL_HEIGHT / 2) ?? free[0];
      if (box) {
        taken.push(box);
        label.setAttribute("x", box.x + 2);
        label.setAttribute("y", box.y + 12);
        if (!isClear(box)) {
          const end = nearest(box, centre), share = reach / distance(centre, end);
          const d = polyline([centre.map((at, axis) => at + share * (end[axis] - at)), end]);
          add(this.labels, "path", { class: "leader", "data-for": vertex, d });
        }
      } else label.remove();
    }
  }
}

// Boxes below, above and beside a mark, and then at its corners.
function sides([x, y], gap, { width, height }) {
  const offsets = [[0, 1], [0, -1], [1, 0], [-1, 0], [1, 1], [1, -1], [-1, 1], [-1, -1]];
  return offsets.map(([right, down]) => ({
    x: x - width / 2 + right * (gap + width / 2), y: y - height / 2 + down * (gap + height / 2), width, height,
  }));
}

// The head of a one-way path, on the last part of its line.
function arrow(line) {
  const [[x, y], [u, v]] = line.slice(-2), length = Math.hypot(u - x, v - y);
  if (length < 18) return "";
  const dx = (5 * (u - x)) / length, dy = (5 * (v - y)) / length, [a, b] = [x + 0.62 * (u - x), y + 0.62 * (v - y)];
  return polyline([[a - dx - dy, b - dy + dx], [a, b], [a - dx + dy, b - dy - dx]]);
}
