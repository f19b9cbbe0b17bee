// The API key. It lasts as long as the tab, unless the user asks to keep it on this device.

const NAME = "tailwatch.key";

let key = withStorage(() => sessionStorage.getItem(NAME) ?? localStorage.getItem(NAME)) ?? "";

export function heldKey() {
  return key;
}

export function holdKey(text, onThisDevice = false) {
  key = text;
  withStorage(() => {
    sessionStorage.removeItem(NAME);
    localStorage.removeItem(NAME);
    if (key) (onThisDevice ? localStorage : sessionStorage).setItem(NAME, key);
  });
  dispatchEvent(new Event("keychange"));
}

export function authorization() {
  return key ? { Authorization: `Bearer ${key}` } : {};
}

// A kiosk browser may forbid storage; the key then lasts as long as the page.
function withStorage(use) {
  try {
    return use();
  } catch {
    return null;
  }
}
