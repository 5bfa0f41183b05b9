// The hub as headless Chromium sees it: CORS, and the sandbox around stored pages.
import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import { serveApp } from './support/app.js';
import { startHub } from './support/binary.js';
import { sharedBrowser, skipReason } from './support/chromium.js';
import { newIdentity, openBucket } from './support/gaia.js';

/** Runs inside a stored document, and records on its root element what it could read. */
function readOriginState() {
  const readers = { cookie: () => document.cookie, storage: () => localStorage.getItem('draft') };
  for (const [name, read] of Object.entries(readers)) {
    let outcome;
    try {
      outcome = read();
    } catch (error) {
      outcome = error instanceof DOMException ? error.name : error;
    }
    document.documentElement.setAttribute(`data-${name}`, String(outcome));
  }
}

const script = `<script>(${readOriginState})()</script>`;
const activeDocuments = {
  'text/html': `<!doctype html>${script}`,
  'image/svg+xml': `<svg xmlns="http://www.w3.org/2000/svg">${script}</svg>`,
  'application/xml': `<html xmlns="http://www.w3.org/1999/xhtml">${script}</html>`,
};

describe('in Chromium', { skip: skipReason }, () => {
  const openPage = sharedBrowser();

  test('a page on another origin writes, reads the ETag, updates and deletes', async (t) => {
    const hub = await startHub(t);
    const user = newIdentity();
    const { authorization, storeURL } = await openBucket(hub, user);
    const page = await openPage(t, await serveApp(t));

    const seen = await page.evaluate(
      async ({ authorization, url, deleteURL }) => {
        /** @type {(body: string, condition: Record<string, string>) => Promise<Response>} */
        const store = (body, condition) =>
          fetch(url, { method: 'POST', body, headers: { authorization, 'content-type': 'application/json', ...condition } });
        const created = await (await store('"first"', { 'if-none-match': '*' })).json();
        const etag = String((await fetch(created.publicURL)).headers.get('etag'));
        const update = await store('"second"', { 'if-match': etag });
        const stale = await store('"third"', { 'if-match': etag });
        return {
          storedETag: created.etag,
          etag,
          update: update.status,
          stale: (await stale.json()).error,
          content: await (await fetch(created.publicURL)).json(),
          remove: (await fetch(deleteURL, { method: 'DELETE', headers: { authorization } })).status,
          readRemoved: (await fetch(created.publicURL)).status,
        };
      },
      { authorization, url: storeURL('note.json'), deleteURL: `${hub.url}/delete/${user.address}/note.json` },
    );

    const { storedETag, ...outcomes } = seen;
    assert.deepEqual(outcomes, {
      etag: storedETag,
      update: 202,
      stale: 'PreconditionFailedError',
      content: 'second',
      remove: 202,
      readRemoved: 404,
    });
  });

  test('a page on another origin uploads an image and displays it', async (t) => {
    const { authorization, storeURL } = await openBucket(await startHub(t), newIdentity());
    const page = await openPage(t, await serveApp(t));

    await page.evaluate(
      async ({ authorization, url }) => {
        const canvas = new OffscreenCanvas(40, 30);
        canvas.getContext('2d')?.fillRect(0, 0, 40, 30);
        const stored = await fetch(url, { method: 'POST', headers: { authorization }, body: await canvas.convertToBlob() });
        const image = document.body.appendChild(new Image());
        image.src = (await stored.json()).publicURL;
        await image.decode();
      },
      { authorization, url: storeURL('square.png') },
    );

    const box = await page.locator('img').boundingBox();
    assert.deepEqual([box?.width, box?.height], [40, 30]);
  });

  const modes = [
    { title: 'cannot reach', config: undefined, cookie: 'SecurityError', storage: 'SecurityError' },
    { title: 'with the sandbox off reaches', config: { sandboxActiveContent: false }, cookie: 'theme=dark', storage: 'hello' },
  ];
  for (const { title, config, cookie, storage } of modes) {
    for (const [type, content] of Object.entries(activeDocuments)) {
      test(`a script in stored ${type} runs, and ${title} cookies and localStorage`, async (t) => {
        const hub = await startHub(t, config);
        const bucket = await openBucket(hub, newIdentity());
        assert.equal((await bucket.store('page', content, { 'content-type': type })).status, 202);

        const page = await openPage(t, `${hub.url}/hub_info`);
        await page.evaluate(() => {
          document.cookie = 'theme=dark; path=/';
          localStorage.setItem('draft', 'hello');
        });
        await page.goto(bucket.readURL('page'));
        const seen = await page.evaluate(() => ({ ...document.documentElement.dataset }));
        assert.deepEqual(seen, { cookie, storage });
      });
    }
  }
});
