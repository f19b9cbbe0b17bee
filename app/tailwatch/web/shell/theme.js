// Light or dark: the system's choice until the user makes one.
// A classic script, so that it runs before the first paint.
{
  const root = document.documentElement;
  const system = matchMedia("(prefers-color-scheme: dark)");
  const apply = (theme) => {
    root.dataset.theme = theme;
    dispatchEvent(new Event("themechange"));
  };
  const ofSystem = () => (system.matches ? "dark" : "light");
  // A kiosk browser may forbid storage; the choice then lasts as long as the page.
  const stored = (use) => {
    try {
      return use(localStorage);
    } catch {
      return null;
    }
  };
  const follow = () => apply(stored((storage) => storage.getItem("tailwatch.theme")) ?? ofSystem());

  follow();
  system.addEventListener("change", follow);
  addEventListener("themetoggle", () => {
    const theme = root.dataset.theme === "dark" ? "light" : "dark";
    stored((storage) =>
      theme === ofSystem()
        ? storage.removeItem("tailwatch.theme")
        : storage.setItem("tailwatch.theme", theme),
    );
    apply(theme);
  });
}
