document.querySelector('#check')?.addEventListener('click', async (e) => {
  const answer = await (await fetch(e.target.dataset.url)).json();
  document.querySelector('#stock').textContent = answer.stock + ' left';
});
