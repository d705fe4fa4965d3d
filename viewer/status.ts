// Keeps the status page live, also across a restart of the server.
import { byId } from "./dom.js";

const EVERY_MS = 2000;
const PATIENCE_MS = 8000;
const main = document.querySelector("main") as HTMLElement;
let heardAt = new Date();

async function refresh(): Promise<void> {
  const response = await fetch(location.href, { signal: AbortSignal.timeout(PATIENCE_MS) });
  if (!response.ok) throw new Error(`it answers ${response.status}`);
  const fresh = [
    ...new DOMParser().parseFromString(await response.text(), "text/html").querySelectorAll("main > section"),
  ];
  // What has not changed stays, so that it can be selected and copied.
  if (fresh.length !== main.children.length) main.replaceChildren(...fresh);
  else
    for (const [i, section] of fresh.entries())
      if (!section.isEqualNode(main.children[i])) main.children[i].replaceWith(section);
  heardAt = new Date();
  byId("silence").textContent = "";
}

for (;;) {
  await new Promise((resolve) => setTimeout(resolve, EVERY_MS));
  if (document.hidden) continue;
  await refresh().catch(() => {
    byId("silence").textContent = `The server does not answer. These figures are from ${heardAt.toLocaleTimeString()}.`;
  });
}
