"""The app. Only this package imports Panel. Start reading at ``viewer``, which joins the other parts."""
