// What a canvas takes from the page around it, and gives to it: the dark theme, and names for screen readers.

// The red, green and blue of any CSS colour, from 0 to 255.
function channels(colour) {
  const pen = (channels.pen ??= document.createElement("canvas").getContext("2d", { willReadFrequently: true }));
  pen.clearRect(0, 0, 1, 1);
  pen.fillStyle = colour;
  pen.fillRect(0, 0, 1, 1);
  return [...pen.getImageData(0, 0, 1, 1).data.slice(0, 3)];
}

const brightness = ([r, g, b]) => (0.3 * r + 0.59 * g + 0.11 * b) / 255;

// The page's background if its theme is dark; else null.
function darkPaper() {
  const colour = getComputedStyle(document.body).getPropertyValue("--jp-layout-color0").trim();
  const paper = colour ? channels(colour) : null;
  return paper && brightness(paper) < 0.5 ? paper : null;
}

// Greys are turned over, so that white becomes the paper. Other colours keep their hue, and are lightened if dim.
function onDark(colour, paper) {
  const own = channels(colour), light = brightness(own);
  const grey = Math.max(...own) - Math.min(...own) < 24;
  const [from, share] = grey ? [paper, Math.min(1.1 * (1 - light), 0.95)] : [own, Math.max(0.56 - light, 0) / (1 - light)];
  return `rgb(${from.map((value) => Math.round(value + share * (255 - value))).join(",")})`;
}

// Colour a Bokeh document for `paper`, or with null as it was. Colour maps, and what is drawn on a map, stay.
function recolour(doc, paper) {
  const originals = (doc.originalColours ??= new Map());
  if (paper && !originals.size) {
    const models = [...doc.all_models], kept = new Set(), unlit = new Set();
    for (const figure of models.filter((model) => model.renderers?.some?.((one) => one.glyph?.type === "Image") && model.center)) {
      for (const part of [...figure.renderers, ...figure.center.filter((one) => one.type !== "Grid")]) part.references().forEach((model) => kept.add(model));
      if (brightness(channels(figure.background_fill_color ?? "white")) < 0.1) unlit.add(figure); // it stands for no light
    }
    for (const model of models.filter((one) => !kept.has(one) || one.type.endsWith("ColorMapper"))) {
      const colours = {};
      for (const { attr } of model) {
        if (!/_color$/.test(attr) || /^(low|high)_/.test(attr) || (unlit.has(model) && attr === "background_fill_color")) continue;
        const colour = model[attr]?.value ?? model[attr];
        if (typeof colour === "string" && colour !== "transparent" && !/^rgba/.test(colour)) colours[attr] = colour;
      }
      if (Object.keys(colours).length) originals.set(model, colours);
    }
  }
  for (const [model, colours] of originals) {
    model.setv(Object.fromEntries(Object.entries(colours).map(([attr, colour]) => [attr, paper ? onDark(colour, paper) : colour])));
  }
}

// Calls `react` when the theme may have changed. Returns how to end that.
function watchTheme(react) {
  const watcher = new MutationObserver(react);
  watcher.observe(document.body, { attributeFilter: ["data-jp-theme-name", "data-jp-theme-light"] });
  return () => watcher.disconnect();
}

// ipywidgets ties no label to a slider, nor to a field whose caption is a widget of its own.
function nameControls(explorer) {
  for (const control of explorer?.querySelectorAll("input, select, button, [role=slider], [contenteditable], .progress-bar") ?? []) {
    if (control.labels?.[0]?.textContent.trim() || (control.tagName === "BUTTON" && control.textContent.trim())) continue;
    const widget = control.closest(".lm-Widget, .jupyter-widgets");
    const caption = (box) => box?.querySelector(":scope > .widget-label")?.textContent.trim();
    const tooltip = widget?.title || widget?.querySelector("[title]")?.title;
    const name = caption(widget) || (tooltip !== "null" && tooltip) || caption(widget?.parentElement);
    if (name) control.setAttribute("aria-label", name);
  }
}
