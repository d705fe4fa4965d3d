const STATUS_MS = 4000;
let statusTimer: number | undefined;

export function byId<T extends HTMLElement = HTMLElement>(id: string): T {
  return document.getElementById(id) as T;
}

/** Strings become text, never markup. */
export function make<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  properties: Partial<HTMLElementTagNameMap[Tag]>,
  ...children: (Node | string)[]
): HTMLElementTagNameMap[Tag] {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

/** A lasting message stays until another comes. One with an action stays long enough to use it. */
export function say(
  message: string,
  { isLasting, action }: { isLasting?: boolean; action?: readonly [label: string, run: () => void] } = {},
): void {
  const button = action && make("button", { type: "button", onclick: action[1] }, action[0]);
  byId("status").replaceChildren(...(message ? [make("span", {}, message)] : []), ...(button ? [button] : []));
  clearTimeout(statusTimer);
  if (message && !isLasting) statusTimer = setTimeout(() => say(""), (action ? 3 : 1) * STATUS_MS);
}

export function unsay(message: string): void {
  if (byId("status").firstChild?.textContent === message) say("");
}

/** A request that got no answer at all is told of once, by the page's own polling. */
export function report(error: Error): void {
  if (!(error instanceof TypeError)) say(error.message);
}

/** On a phone, the panel lies over the map. */
export function showPanel(isShown: boolean): void {
  byId("menu").setAttribute("aria-expanded", String(isShown));
}

export function isPanelShown(): boolean {
  return byId("menu").getAttribute("aria-expanded") === "true";
}

/** Opens one of the cards over the map. The focus stays where it is. */
export function showCard(id: string): void {
  const card = byId<HTMLDialogElement>(id);
  if (!card.open) showPanel(false);
  card.open = true;
}

/** The clipboard API is missing over plain HTTP, where many sites serve their imagery. */
export async function copy(text: string): Promise<boolean> {
  try {
    await navigator.clipboard.writeText(text);
    return true;
  } catch {
    const focused = document.activeElement as HTMLElement | null;
    const field = make("textarea", { value: text });
    (document.querySelector("dialog[open]") ?? document.body).append(field);
    field.select();
    const isCopied = document.execCommand("copy");
    field.remove();
    focused?.focus();
    return isCopied;
  }
}
