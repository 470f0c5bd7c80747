// The slider, the choice of plan and the legend.

const GUARD_COLOURS = ["#00875f", "#8e44ad", "#b97800", "#c2478f", "#4d4d4d", "#6b7d00", "#008b99", "#7b4b2a"];
const INTRUDER_COLOUR = "#c2310a";
const SHORT_ROUTE = 30; // steps; a longer route is folded at first

const byId = (id) => document.getElementById(id);
const scene = JSON.parse(byId("scene").textContent);
const [time, whole, planChoice, play, svg] = ["time", "whole", "plan", "play", "map"].map(byId);
const siteMap = new SiteMap(svg, scene);

const percent = (chance) => (chance > 0 && chance < 0.0005 ? "<0.1%" : `${+(100 * chance).toFixed(1)}%`);

// By the square root, so that small chances show.
function colourOf(share) {
  const along = Math.sqrt(share) * (scene.colours.length - 1);
  const low = Math.min(Math.floor(along), scene.colours.length - 2);
  const channel = (index, at) => parseInt(scene.colours[index].slice(at, at + 2), 16);
  const mixed = (at) => Math.round(channel(low, at) + (along - low) * (channel(low + 1, at) - channel(low, at)));
  return `rgb(${[1, 3, 5].map(mixed)})`;
}

const shiftShares = scene.points.map(() => 0);
for (const chances of scene.presence.slice(1)) {
  for (const vertex in chances) shiftShares[vertex] += chances[vertex] / (scene.presence.length - 1);
}

function listWalker(name, walker) {
  const entry = add(byId("walkers"), "div", { style: `color: ${walker.colour}` }), label = add(entry, "label");
  const box = add(label, "input", { type: "checkbox", checked: "" });
  label.append(` ${walker.sign} · `);
  add(label, "bdi", {}, name);
  box.addEventListener("change", update);
  if (walker.kind !== "guard") return { ...walker, box };
  const fold = add(entry, "details", +time.max > SHORT_ROUTE ? {} : { open: "" });
  add(fold, "summary", {}, "The whole route");
  return { ...walker, box, route: add(fold, "p", { class: "route" }) };
}

// Each name is isolated, or those written from right to left would turn the arrows between them.
function writeRoute(route, walk, arrivals) {
  route.replaceChildren();
  for (const first of arrivals) {
    let last = first;
    while (walk[last + 1] === walk[first]) last++;
    if (route.firstChild) route.append(" → ");
    add(route, "bdi", {}, scene.names[walk[first]]);
    route.append(` (${scene.moments[first]}${last > first ? `-${scene.moments[last]}` : ""})`);
  }
}

const guards = scene.guards.map((name, unit) =>
  listWalker(name, { kind: "guard", sign: `${unit + 1}`, colour: GUARD_COLOURS[unit % GUARD_COLOURS.length] }));
const intruders = scene.attacks.map(({ name, walk }) =>
  listWalker(`${name} (dashed)`, { kind: "intruder", sign: "!", colour: INTRUDER_COLOUR, walk }));
const walkers = [...guards, ...intruders];
scene.plans.forEach((plan, index) => add(planChoice, "option", {}, `Plan ${index + 1}, on ${plan.chance} of shifts`));

function update() {
  const step = +time.value, plan = scene.plans[planChoice.selectedIndex];
  const chances = whole.checked ? shiftShares : scene.presence[step];
  const top = whole.checked ? Math.max(...shiftShares) : 1;
  const unit = scene.hasClock ? "" : whole.checked ? "Minutes " : "Minute ";
  byId("clock").textContent = unit + (whole.checked ? `${scene.moments[0]}-${scene.moments.at(-1)}` : scene.moments[step]);
  byId("scale-title").textContent = whole.checked ? "Share of the shift with a guard there:" : "Chance of a guard there:";
  byId("scale-top").textContent = percent(top);
  siteMap.colour((vertex) => {
    const chance = chances[vertex] ?? 0;
    return [colourOf(chance / top), `guarded ${percent(chance)}`];
  });
  guards.forEach((guard, unit) => {
    if (guard.walk !== plan.walks[unit]) writeRoute(guard.route, plan.walks[unit], plan.arrivals[unit]);
    guard.walk = plan.walks[unit];
  });
  siteMap.show(walkers.filter(({ box }) => box.checked), whole.checked ? null : step);
}

function goTo(step) {
  [time.value, whole.checked] = [step, false];
  update();
}

let timer = null;
function togglePlay() {
  const advance = () => (time.value === time.max ? togglePlay() : goTo(+time.value + 1));
  clearInterval(timer);
  timer = timer ? null : setInterval(advance, Math.max(60, Math.min(600, 20000 / time.max)));
  play.textContent = timer ? "Pause" : "Play";
  if (timer) goTo(time.value === time.max ? 0 : time.value);
}

play.addEventListener("click", togglePlay);
time.addEventListener("input", () => goTo(time.value));
whole.addEventListener("change", update);
planChoice.addEventListener("change", update);
byId("closer").addEventListener("click", () => siteMap.zoom(1.6));
byId("farther").addEventListener("click", () => siteMap.zoom(1 / 1.6));
byId("fit").addEventListener("click", () => siteMap.fit());
let grip = null; // the pointer's last event
svg.addEventListener("pointerdown", (event) => svg.setPointerCapture((grip = event).pointerId));
svg.addEventListener("pointermove", (event) => {
  if (!event.buttons || event.pointerId !== grip?.pointerId) return;
  siteMap.pan(event.clientX - grip.clientX, event.clientY - grip.clientY);
  grip = event;
});
addEventListener("beforeprint", () => {
  for (const fold of document.querySelectorAll("details")) fold.open = true;
  siteMap.fit();
});
new ResizeObserver(() => siteMap.draw()).observe(svg);
const stops = scene.colours.map((colour, at) => `${colour} ${100 * (at / (scene.colours.length - 1)) ** 2}%`);
byId("scale").style.background = `linear-gradient(to right, ${stops})`;
update();
