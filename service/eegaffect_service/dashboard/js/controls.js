// Buttons, fields and dialogs that behave alike everywhere.

import { html, setAttribute, setText } from "./dom.js";

/** Where the server's refusal of an action appears. */
export const problemLine = () => html("p.problem", { role: "alert" });

/** Runs `work` once at a time. The control is marked busy and not disabled, since that would drop the focus. */
export async function attempt(control, problem, work) {
  if (control.hasAttribute("aria-busy")) return;
  setAttribute(control, "aria-busy", "true");
  setText(problem, "");
  try {
    await work();
  } catch (error) {
    setText(problem, error.message);
  } finally {
    setAttribute(control, "aria-busy", null);
  }
}

export function action(label, problem, work, style = "") {
  const button = html(`button${style}`, { type: "button", onclick: () => attempt(button, problem, work) }, label);
  return button;
}

/** `work` gets the FormData. */
export function form(problem, work, ...children) {
  const onsubmit = (event) => {
    event.preventDefault();
    attempt(node, problem, () => work(new FormData(node)));
  };
  const node = html("form", { onsubmit }, ...children);
  return node;
}

export const textInput = (properties) =>
  html("input", { type: "text", autocomplete: "off", autocapitalize: "off", spellcheck: "false", ...properties });

export const field = (label, control, hint) =>
  html("label.field", {}, html("span", {}, label), control, hint && html("small", {}, hint));

export const check = (properties, ...label) =>
  html("label.check", {}, html("input", { type: "checkbox", ...properties }), html("span", {}, ...label));

/** A radio button as a card. */
export const choice = (properties, title, text) =>
  html(
    "label.choice",
    {},
    html("input", { type: "radio", ...properties }),
    html("span", {}, html("strong", {}, title), text && html("small", {}, text)),
  );

/**
 * A modal form that closes once `work` has succeeded. Escape cancels it, and the focus goes back to its opener.
 * Without `confirm` and `work` it can only be closed.
 */
export function openDialog({ title, confirm, work, style = ".primary" }, ...children) {
  const problem = problemLine();
  const submit = async (values) => {
    await work(values);
    dialog.close();
  };
  const cancel = html("button", { type: "button", onclick: () => dialog.close() }, confirm ? "Cancel" : "Close");
  const buttons = html("div.buttons", {}, cancel, confirm && html(`button${style}`, {}, confirm));
  const content = form(problem, submit, html("h2", {}, title), children, problem, buttons);
  const dialog = html("dialog", { "aria-label": title, onclose: () => dialog.remove() }, content);
  document.body.append(dialog);
  dialog.showModal();
  return dialog;
}

export const askBefore = (title, text, confirm, work) =>
  openDialog({ title, confirm, work, style: ".danger" }, html("p", {}, text));
