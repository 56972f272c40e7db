// The only ways in which data reaches the page. Text is always set as text.

export const byId = (id) => document.getElementById(id);

/** Leaves unchanged text alone, so that a selection survives and a screen reader stays quiet. */
export function write(element, text, tone) {
  if (element.textContent !== text) element.textContent = text;
  if (tone !== undefined) element.dataset.tone = tone;
}

/** Shows an element only while it has something to say. */
export function say(element, text) {
  write(element, text);
  element.hidden = !text;
}

/** Gives `parent` a copy of a template for each item. Rows are reused, so that focus stays put. */
export function fillRows(parent, templateId, items, fill) {
  const root = byId(templateId).content.firstElementChild;
  // SVG elements can be written only inside an <svg>.
  const row = root instanceof SVGElement ? root.firstElementChild : root;
  while (parent.children.length > items.length) parent.lastElementChild.remove();
  while (parent.children.length < items.length) parent.append(row.cloneNode(true));
  items.forEach((item, index) => fill(parent.children[index], item, index));
}

export function setAttributes(element, attributes) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
}
