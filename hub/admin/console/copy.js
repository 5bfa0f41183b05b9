// Text with a button that copies it.
import { button, el } from './ui.js';

/**
 * @param {string} what
 * @param {string} text
 */
export function copyable(what, text) {
  const code = el('code', {}, text);
  const copy = async () => {
    try {
      await navigator.clipboard.writeText(text);
    } catch {
      // Browsers keep the clipboard from a page on plain HTTP, unless it is on loopback.
      getSelection()?.selectAllChildren(code);
      if (!document.execCommand('copy')) return 'It is selected. Copy it with the keyboard or the menu.';
    }
    return `Copied ${what}.`;
  };
  return el('div', { className: 'copyable' }, code, button('Copy', copy, { of: what }));
}
