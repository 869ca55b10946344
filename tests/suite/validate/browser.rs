//! The report in a real browser: `chromium` on the path, or the one named by `CHROMIUM`.

use std::os::unix::fs::MetadataExt;
use std::process::Command;

use crate::harness::Case;

const CATCH: &str =
    "<head><script>const errors = []; addEventListener('error', event => errors.push(event.message));</script>";
const TURN: &str = "<script>
const canvas = document.querySelector('[data-kind=solid]'), before = canvas.toDataURL();
for (const [type, clientX] of [['pointerdown', 0], ['pointermove', 60], ['pointerup', 60]])
  canvas.dispatchEvent(new PointerEvent(type, { clientX, clientY: 10, bubbles: true }));
document.title = `turned ${canvas.toDataURL() !== before}, errors ${JSON.stringify(errors)}`;
</script></body>";

#[test]
#[ignore = "needs a browser"]
fn the_isosurface_turns_without_a_script_error() {
    let case = Case::shipped("paper/sg");
    case.solve(1, "grid.n_theta=4");
    let page = case.file("page.html");
    std::fs::write(&page, case.text("run/report.html").replace("<head>", CATCH).replace("</body>", TURN)).unwrap();
    let mut browser = Command::new(std::env::var("CHROMIUM").unwrap_or("chromium".into()));
    let quiet = "--disable-gpu --disable-quic --no-first-run --disable-background-networking --disable-component-update --disable-sync";
    browser.args(["--headless", "--dump-dom"]).args(quiet.split(' '));
    // Chromium's sandbox refuses to start as root.
    browser.args((page.metadata().unwrap().uid() == 0).then_some("--no-sandbox"));
    browser
        .arg(format!("--user-data-dir={}", case.file("profile").display()))
        .arg(format!("file://{}", page.display()));
    let output = browser.output().expect("install chromium, or set CHROMIUM");
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let shown = String::from_utf8(output.stdout).unwrap();
    assert_eq!(shown.split(['<', '>']).find(|text| text.starts_with("turned")), Some("turned true, errors []"));
}
