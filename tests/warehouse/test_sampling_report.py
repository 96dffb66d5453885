"""The report's section on sampling, in a browser."""

from tests.support.browser import chromium, open_series, text_of_all_tabs, watched_page
from tests.support.labs import controls
from tests.warehouse.test_sampling_deliveries import QC, rows


def test_the_shares_and_the_verdict_are_shown(bench):
    bench.settings('[defaults]\nbias_source = "none"\n[[series]]\nanalyte = "Nitrate"\ninclude_sampling = true')
    bench.put("control_results", controls(QC, "Nitrate") + controls(QC, "Zinc"))
    bench.put("sampling_duplicates", rows() + [row | {"analyte": "Boron"} for row in rows()[::2]])
    bench.run()
    with chromium() as browser:
        page, troubles = watched_page(browser)
        texts = {}
        for analyte in ("Nitrate", "Boron", "Zinc"):
            open_series(page, bench.lab, analyte)
            texts[analyte] = " ".join(text_of_all_tabs(page).split())
    assert troubles == []
    # Eurachem's 148.18, 518.16 and 556.28, each squared over the square of 774.53
    for words in ("3.66 %", "44.8 %", "51.6 %", "Not fit for purpose", "U includes sampling."):
        assert words in texts["Nitrate"]
    assert "Sampling and analysis" in texts["Boron"]
    assert ("does not include sampling" in texts["Zinc"], "Between targets" in texts["Zinc"]) == (True, False)
