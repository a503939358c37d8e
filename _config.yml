title: "Slower Than 1/n: A Companion to Liu and Tempone on Quasi-Monte Carlo"
author: the qmcrate developers
copyright: "2026"
only_build_toc_files: true

bibtex_bibfiles: [book/references.bib]

execute:
  execute_notebooks: "off" # papermill has run them

parse:
  myst_enable_extensions: [colon_fence, dollarmath]

html:
  use_multitoc_numbering: false
  extra_footer: &footer An independent companion. The paper's authors did not write it and have not endorsed it.

sphinx:
  config:
    nb_merge_streams: true
    # Listed in full to leave out Thebe, whose script logs an error on every page.
    extensions:
      - jupyter_book
      - myst_nb
      - qmcrate.book.extensions.citations
      - qmcrate.book.extensions.code_links
      - qmcrate.book.extensions.figure_files
      - qmcrate.book.extensions.references
      - qmcrate.book.extensions.search
      - qmcrate.book.extensions.slider_scripts
      - sphinx.ext.autodoc
      - sphinx.ext.napoleon
      - sphinx-mathjax-offline
      - sphinx_book_theme
      - sphinx_comments
      - sphinx_copybutton
      - sphinx_external_toc
      - sphinx_togglebutton
      - sphinxcontrib.bibtex
    autodoc_typehints: none
    bibtex_default_style: plain
    bibtex_reference_style: round_brackets
    # Prompts, output, and a shell's comments, which zsh would take for arguments.
    copybutton_exclude: .linenos, .gp, .go, .gt, .gr, .shell-comment
    copybutton_selector: div:not(.output, .highlight-text) > div.highlight pre
    default_role: code
    html_context: {default_mode: auto}
    html_css_files: [qmcrate.css, figures.css, sideways.css, search.css]
    html_js_files: # before MathJax, while the formulas are still TeX
      - [ready.js, &early {defer: defer, priority: 400}]
      - [breaks.js, *early]
      - [matching.js, *early]
      - [marks.js, *early]
      - [tables.js, *early]
      - [sideways.js, *early]
      - [enlarge.js, *early]
      - [comments.js, *early]
      - [place.js, *early]
    html_static_path: [book/_static]
    html_title: Slower Than 1/n
    html_theme_options:
      extra_footer: *footer # these options replace those that `html` sets
      home_page_in_toc: true
      navbar_persistent: [] # the sidebar has the search field
      use_download_button: true
      use_fullscreen_button: false
    myst_heading_anchors: 3
    napoleon_use_ivar: true
    napoleon_use_param: false
    napoleon_use_rtype: false
    nb_code_prompt_hide: Hide the code
    nb_code_prompt_show: Show the code
    nb_render_markdown_format: myst
    nitpick_ignore_regex: [["py:class", ".*"]] # docstrings describe types in words
