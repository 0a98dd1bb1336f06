// The browser's half of bridge.py. All that it draws is in the model's state, so every view, however late it
// is made, shows the same. It runs behind frames.js and looks.js, in one module.

const ZOOM_PAUSE = 120; // ms of rest before the kernel is asked for detail
const DOUBLE_CLICK = 350; // ms within which a second click may follow

// Private parts of BokehJS, and what is put in their place. Each only makes a plot quicker or kinder, so one that a
// version lacks is done without.
const TWEAKS = [
  // Bokeh asks the page's CSS about the colour of every stroke and the size of every label, which takes most of
  // the time of a repaint. These plots take nothing from there.
  ["models/plots/plot_canvas", (m) => m.PlotView.prototype, "base_font_size", 13],
  ["core/visuals/visual", (m) => m.VisualProperties.prototype, "_get_css_value", () => ""],
  // It also rewrites some seventy style sheets in each repaint, nearly all with what they already say.
  ["core/dom", (m) => m.InlineStyleSheet.prototype, "_update", function (css) {
    if (this.el.textContent !== css) this.el.textContent = css;
  }],
  // Bokeh takes a button held for 0.3 s as a long press, and then ignores the drag or the click.
  ["core/ui_gestures", (m) => m.UIGestures, "press_threshold", 60_000],
];

function tweaked(Bokeh) {
  for (const [module, ownerIn, name, value] of TWEAKS) {
    try {
      const owner = ownerIn(Bokeh.require(module));
      if (!(name in owner)) throw new Error("it is gone");
      Object.defineProperty(owner, name, { value, writable: true, configurable: true });
    } catch (error) {
      console.warn(`fmas_nb does without ${name} of BokehJS ${Bokeh.version}: ${error.message}`);
    }
  }
  return Bokeh;
}

async function unpack(library) {
  const own = {}; // BokehJS installs itself on `this`, so a page's other copies are left alone
  new Function(await gunzip(library.get("source")).text()).call(own);
  return own.Bokeh;
}

function loadBokeh(model, host) {
  const loaded = (globalThis.fmasBokeh ??= {});
  const { version, reference } = model.get("library") ?? {}; // a saved page has brought its own
  loaded[version] ??= (reference ? host.getModel(reference).then(unpack) : Promise.resolve(globalThis.Bokeh)).then(tweaked);
  loaded[version].catch(() => delete loaded[version]);
  return loaded[version];
}

function decode(Bokeh, values) {
  return withArrays(values, (value) => "bytes" in value, ({ bytes: { buffer, byteOffset, byteLength }, dtype, shape }) => {
    const copy = buffer.slice(byteOffset, byteOffset + byteLength); // aligned, which a message need not be
    return Bokeh.require("core/util/ndarray").ndarray(copy, { dtype, shape });
  });
}

// One drawing: a Bokeh document in its own element, kept in step with the model.
class Drawing {
  static async make(Bokeh, model, el, tapped) {
    const drawing = Object.assign(new Drawing(), { Bokeh, model, spec: model.get("spec") });
    drawing.element = el.appendChild(document.createElement("div"));
    // Until it is painted it stays unseen over its predecessor, so nothing flickers.
    drawing.element.style.cssText = "position: absolute; top: 0; width: 100%; visibility: hidden";
    drawing.views = await Bokeh.embed.embed_item(JSON.parse(drawing.spec.item), drawing.element);
    drawing.root = drawing.views.roots[0];
    drawing.doc = drawing.root.model.document;
    drawing.stamps = new Map();
    drawing.ranges = Object.entries(drawing.spec.ranges).map(([key, id]) => {
      const range = drawing.doc.get_model_by_id(id);
      range.change.connect(() => drawing.moved());
      return { key, range, frame: [range.start, range.end], shown: null };
    });
    drawing.doc.tapped = tapped;
    return drawing;
  }

  follow(paper) {
    if (String(paper) === String(this.paper ?? null)) return;
    this.paper = paper;
    recolour(this.doc, paper);
    // A repaint begins half a pixel inside, and would leave a seam of the other theme's colour.
    for (const { canvas_view } of this.views.all_views?.() ?? []) {
      canvas_view?.primary?.ctx.clearRect(0, 0, 1e5, 2);
      canvas_view?.primary?.ctx.clearRect(0, 0, 2, 1e5);
    }
  }

  get zoomed() {
    return this.ranges.filter(({ range, frame }) => range.start !== frame[0] || range.end !== frame[1]);
  }

  update(frame) {
    const entries = { ...this.model.get("settled"), ...this.model.get("recent") };
    for (const [id, values] of Object.entries(frame?.values ?? {})) entries[id] = { stamp: frame.stamp, values };
    this.updating = true;
    for (const [id, { stamp, values }] of Object.entries(entries)) {
      const target = this.doc.get_model_by_id(id);
      if (target === null || this.stamps.get(id) === stamp) continue;
      this.stamps.set(id, stamp);
      const framed = this.ranges.find(({ range }) => range === target);
      if (framed) framed.frame = values.frame;
      else target.setv(decode(this.Bokeh, values), { check_eq: !("data" in values) });
    }
    const zoom = this.model.get("zoom");
    for (const item of this.ranges) {
      const [start, end] = zoom[item.key] ?? item.frame;
      item.range.setv({ reset_start: item.frame[0], reset_end: item.frame[1] }, { silent: true });
      // A range that is being dragged is left alone.
      if (this.pause === undefined && (item.range.start !== start || item.range.end !== end)) {
        item.range.setv({ start, end });
      }
    }
    this.updating = false;
  }

  moved() {
    if (this.updating) return;
    clearTimeout(this.pause);
    this.pause = setTimeout(() => {
      this.pause = undefined;
      this.model.set("zoom", Object.fromEntries(this.zoomed.map(({ key, range }) => [key, [range.start, range.end]])));
      this.model.save_changes();
    }, ZOOM_PAUSE);
  }

  remove() {
    clearTimeout(this.pause);
    this.doc.clear();
    this.element.remove();
  }
}

function render({ model, el, host }, shared) {
  el.classList.add("fmas-canvas");
  el.style.cssText = "width: 100%; min-width: 0; margin: 0; overflow: hidden";
  el.dataset.lmSuppressShortcuts = "true";
  const [above, sheet, below] = [0, 1, 2].map(() => el.appendChild(document.createElement("div")));
  sheet.style.cssText = "position: relative";
  sheet.setAttribute("role", "figure");
  above.className = "fmas-figures";
  const sight = new IntersectionObserver((changes) => {
    frames.inSight = changes.at(-1).isIntersecting && !failure;
    frames.fetch();
  });
  const themeEnds = watchTheme(() => {
    paper = darkPaper();
    refresh();
  });
  const placed = new ResizeObserver(() => nameControls(el.closest(".fmas-explorer")));
  placed.observe(el);
  let doubled = -Infinity;
  sheet.addEventListener("dblclick", () => (doubled = performance.now()), true);
  let drawing = null;
  let frames = null;
  let frame = null;
  let failure = null;
  let paper = darkPaper();
  let wanted = false;
  let busy = false;
  let closed = false;

  // A double click undoes a zoom, and must do no more. So while there is one, a click waits for a second.
  function tapped(panel, x, y) {
    const act = () => (frames ? frames.tap(panel, x, y) : model.send({ panel, x, y }));
    const since = performance.now();
    if (since - doubled < DOUBLE_CLICK) return;
    if (!drawing?.zoomed.length) return act();
    setTimeout(() => closed || doubled > since || act(), DOUBLE_CLICK);
  }

  async function chooseFrame() {
    if (!frames) {
      frames = await Frames.make(model, host, shared, refresh);
      sight.observe(el);
    }
    const previous = frame;
    frame = await frames.nearest();
    if (frame.above !== previous?.above) above.innerHTML = frame.above;
    if (frame.below !== previous?.below) below.innerHTML = frame.below;
  }

  async function draw() {
    const Bokeh = await loadBokeh(model, host);
    sheet.style.background = paper ? `rgb(${paper})` : "white";
    const old = drawing?.spec.item === model.get("spec").item ? undefined : drawing;
    if (old !== undefined) drawing = await Drawing.make(Bokeh, model, sheet, tapped);
    drawing.follow(paper);
    drawing.update(frame);
    await drawing.root.ready;
    if (old !== undefined) {
      old?.remove();
      drawing.element.style.cssText = "";
      const axes = new Set(Object.keys(drawing.spec.ranges).map((key) => key.replace(/ \d+$/, "")));
      sheet.setAttribute("aria-label", `Plot with the axes ${[...axes].join(", ")}`);
      nameControls(el.closest(".fmas-explorer"));
      // Plots that are scrolled away would otherwise slow every frame of those in view.
      Object.assign(sheet.style, { containIntrinsicHeight: `auto ${drawing.element.offsetHeight}px`, contentVisibility: "auto" });
    }
    el.bokehDocument = drawing.doc;
  }

  // From now on the kernel sends pictures, so that the controls still work.
  function giveUp(error) {
    failure = Object.assign(document.createElement("img"), { style: "max-width: 100%" });
    const message = Object.assign(document.createElement("div"), { className: "fmas-failure", style: "padding: 4px 8px; color: var(--jp-warn-color0, #8a5a00)" });
    message.textContent = `The interactive plot could not be drawn (${error?.message ?? error}), so this is its picture.`;
    sheet.replaceChildren(message, failure);
    if (frames) frames.inSight = false;
    model.send({ failed: true });
  }

  function showPicture() {
    URL.revokeObjectURL(failure.src);
    const bytes = model.get("picture");
    if (bytes?.byteLength) failure.src = URL.createObjectURL(new Blob([bytes], { type: "image/png" }));
  }

  async function paint() {
    const version = model.get("version");
    if (!model.get("spec").item) return;
    try {
      if (model.get("frame")?.bytes) await chooseFrame();
      if (!failure) await draw();
    } catch (error) {
      if (!failure && !closed) giveUp(error);
    }
    if (failure) showPicture();
    frames?.fetch();
    if (frames) setTimeout(() => closed || frames.prepare(), PAINT_TIME);
    if (frame && !frame.exact) return;
    if (frames) frames.painted = frame?.index;
    el.dataset.version = version;
    el.dispatchEvent(new CustomEvent("painted", { bubbles: true, detail: frame?.index }));
  }

  // Changes that come while one is being painted are drawn together, once it is done.
  async function refresh() {
    wanted = true;
    if (busy) return;
    busy = true;
    try {
      while (wanted && !closed) {
        wanted = false;
        await paint();
      }
    } finally {
      busy = false;
      if (closed) drawing?.remove();
    }
  }

  model.on("change:version", refresh);
  model.on("change:zoom", refresh);
  model.on("change:picture", refresh);
  refresh();
  return () => {
    closed = true;
    sight.disconnect();
    placed.disconnect();
    themeEnds();
    frames?.close();
    if (!busy) drawing?.remove();
  };
}

function canvasWidget() {
  const shared = {};
  return { render: (context) => render(context, shared) };
}

export default canvasWidget;
