// Drives the operator's console. SCREENSHOTS=FOLDER keeps a picture of each view in each theme.
import assert from 'node:assert/strict';
import axe from 'axe-core';

/**
 * Opens a hub's console. Any fault in the page fails the next check of a view.
 * @param {import('node:test').TestContext} t
 * @param {import('playwright-core').Browser} browser
 * @param {import('./binary.js').Hub} hub
 * @param {number} width
 */
export async function openConsole(t, browser, hub, width) {
  const page = await browser.newPage({ viewport: { width, height: 720 }, permissions: ['clipboard-read', 'clipboard-write'] });
  /** @type {string[]} */
  const faults = [];
  page.on('pageerror', (error) => faults.push(error.message));
  page.on('console', (message) => /Content Security|Trusted/i.test(message.text()) && faults.push(message.text()));
  page.on('request', (request) => request.url().includes(hub.adminURL) || faults.push(request.url()));
  page.on('dialog', (dialog) => faults.push(dialog.message()));
  t.after(() => page.close());
  await page.goto(hub.adminURL);

  /**
   * Holds what is shown now to axe's rules, in both themes.
   * @param {string} view
   */
  async function check(view) {
    assert.deepEqual(faults, []);
    assert.equal(await page.evaluate(() => document.documentElement.scrollWidth), width, `${view} scrolls sideways`);
    if (!(await page.evaluate('"axe" in window'))) await page.evaluate(axe.source);
    for (const colorScheme of /** @type {const} */ (['dark', 'light'])) {
      await page.emulateMedia({ colorScheme });
      /** @type {import('axe-core').AxeResults} */
      const { violations } = await page.evaluate('axe.run({ preload: false, resultTypes: ["violations"] })');
      assert.deepEqual(violations.map(({ id, nodes }) => `${id}: ${nodes[0].html}`), [], `${view}, ${colorScheme}`);
      const { SCREENSHOTS } = process.env;
      if (SCREENSHOTS) await page.screenshot({ path: `${SCREENSHOTS}/${view}-${width}-${colorScheme}.png`, fullPage: true, caret: 'initial' });
    }
  }

  /** @param {string} name */
  const reach = (name) => page.getByRole('heading', { name, exact: true }).first().waitFor();

  /**
   * Tabs to the control of that name, and presses Enter.
   * @param {'link' | 'button'} role
   * @param {string | RegExp} name
   */
  async function activate(role, name) {
    const control = page.getByRole(role, { name, exact: true }).last();
    const isAbove = await control.evaluate((element) => document.activeElement?.compareDocumentPosition(element) === Node.DOCUMENT_POSITION_PRECEDING);
    for (let tabs = 0; !(await control.evaluate((element) => element === document.activeElement)); tabs++) {
      assert.ok(tabs < 80, `the keyboard does not reach ${name}`);
      await page.keyboard.press(isAbove ? 'Shift+Tab' : 'Tab');
    }
    await page.keyboard.press('Enter');
  }

  /**
   * @param {string} label
   * @param {string} text
   */
  async function submit(label, text) {
    await page.getByLabel(label, { exact: true }).fill(text);
    await page.keyboard.press('Enter');
  }

  /** @param {string} text */
  const isTold = (text) => page.getByRole('status').getByText(text).waitFor();

  /** @param {string} what */
  async function copy(what) {
    await activate('button', `Copy ${what}`);
    await isTold(`Copied ${what}.`);
    return page.evaluate(() => navigator.clipboard.readText());
  }

  return { page, check, reach, activate, submit, isTold, copy };
}
