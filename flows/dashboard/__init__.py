"""The dashboard: one file for Streamlit, and its server."""
