import { existsSync } from 'node:fs';
import { delimiter, resolve } from 'node:path';
import { after, before } from 'node:test';
import { chromium } from 'playwright-core';
import { skipWithout } from './parts.js';

const names = process.env.CHROMIUM ? [process.env.CHROMIUM] : ['chromium', 'chromium-browser', 'google-chrome'];
const folders = (process.env.PATH ?? '').split(delimiter);
const executablePath = names.flatMap((name) => folders.map((folder) => resolve(folder, name))).find(existsSync);
const advice = `found no ${names.join(' or ')}: install Chromium, or set CHROMIUM to the path of Chromium or Chrome`;

export const skipReason = skipWithout(executablePath, advice);

export async function launchChromium() {
  if (!executablePath) throw new Error(advice);
  return chromium.launch({
    executablePath,
    args: [
      '--disable-background-networking',
      '--disable-component-update',
      '--disable-gpu',
      '--disable-quic',
      '--disable-sync',
      '--no-first-run',
      '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1',
    ],
  });
}

/** Runs one browser for the suite that calls it, and returns what opens a page for one test. */
export function sharedBrowser() {
  /** @type {import('playwright-core').Browser} */
  let browser;
  before(async () => {
    browser = await launchChromium();
  });
  after(() => browser?.close());
  return async (/** @type {import('node:test').TestContext} */ t, /** @type {string} */ url) => {
    const page = await browser.newPage();
    t.after(() => page.close());
    await page.goto(url);
    return page;
  };
}
