"""The verdicts that stand: holds, earlier rejections and earlier readings."""
