//! The report in a real browser: `chromium` on the path, or the one named by `BROWSER`.

use std::os::unix::fs::MetadataExt;
use std::process::Command;

use crate::harness::Case;

const CATCH: &str =
    "<head><script>const errors = []; addEventListener('error', event => errors.push(event.message));</script>";
const TURN: &str = "<script>
const solid = document.querySelector('[data-kind=solid]'), before = solid.toDataURL();
for (const [type, clientX] of [['pointerdown', 0], ['pointermove', 60], ['pointerup', 60]])
  solid.dispatchEvent(new PointerEvent(type, { clientX, clientY: 10, bubbles: true }));
document.title = `turned ${solid.toDataURL() !== before}, errors ${JSON.stringify(errors)}`;
</script></body>";

#[test]
#[ignore = "needs a browser"]
fn the_isosurface_turns_without_a_script_error() {
    let case = Case::shipped("paper/sg");
    case.solve(1, "grid.n_theta=4");
    let page = case.file("page.html");
    std::fs::write(&page, case.text("run/report.html").replace("<head>", CATCH).replace("</body>", TURN)).unwrap();
    let mut browser = Command::new(std::env::var("BROWSER").unwrap_or("chromium".into()));
    let quiet = "--disable-gpu --disable-quic --no-first-run --disable-background-networking --disable-component-update --disable-sync";
    browser.args(["--headless", "--dump-dom"]).args(quiet.split(' '));
    // Chromium's sandbox refuses to start as root.
    browser.args((page.metadata().unwrap().uid() == 0).then_some("--no-sandbox"));
    browser
        .arg(format!("--user-data-dir={}", case.file("profile").display()))
        .arg(format!("file://{}", page.display()));
    let shown = String::from_utf8(browser.output().expect("install chromium, or set BROWSER").stdout).unwrap();
    assert_eq!(shown.split(['<', '>']).find(|text| text.starts_with("turned")), Some("turned true, errors []"));
}
