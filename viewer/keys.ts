import { byId, copy, say } from "./dom.js";
import { KEYS } from "./service.js";

const isKey = (name: string): boolean => name.toLowerCase() === "key";

function addressWith(keys: readonly string[]): string {
  const address = new URL(location.href);
  address.search = String(
    new URLSearchParams([
      ...[...address.searchParams].filter(([name]) => !isKey(name)),
      ...keys.map((key) => ["key", key]),
    ]),
  );
  return address.href;
}

/** The page opens again with the key, at the same place. `kept` are the keys that still serve. */
export function askForKey(why: string, kept: readonly string[]): void {
  const dialog = byId<HTMLDialogElement>("key-prompt");
  byId("key-reason").textContent = why;
  byId("key-form").onsubmit = (event) => {
    event.preventDefault();
    history.replaceState(null, "", addressWith([...kept, byId<HTMLInputElement>("key").value.trim()]));
    location.reload();
  };
  if (!dialog.open) dialog.showModal();
}

/** A key goes along only if the user says so. */
export async function copyLink(): Promise<void> {
  const copied = async (address: string, message: string, action?: [string, () => void]): Promise<void> =>
    (await copy(address)) ? say(message, { action }) : say("Copy the link from the address bar.");
  if (KEYS.length === 0) return copied(location.href, "The link is copied.");
  await copied(addressWith([]), "The link is copied, without your key.", [
    "Include the key",
    () => void copied(location.href, "The link is copied. Whoever gets it has your key."),
  ]);
}
